import { PLAN_ID } from './details.ts';
import type { Table, TextLine } from './markdown.ts';
import { normalizeId } from './phase.ts';
import { readStatus, splitCheckbox } from './title.ts';

const ID_COLUMN = /^(?:plans?(?: ?(?:#|id|file))?|#|id)$/i;
const TITLE_COLUMN = /^(?:plan|name|title|objective|goal|description|summary|focus|scope|what.*)$/i;
const STATUS_COLUMN = /^(?:status|state|progress|done|complete)\??$/i;
/** After any other column, such as Requirement, a row is about something else and only refers to a plan. */
const LEADING_COLUMN = /^(?:|#|wave|phase|status|done)$/i;

/** The plans that a table in a phase's section lists for it, as the items of a list. */
export function planItems({ rows: [header, ...rows] }: Table, phaseId: string): TextLine[] {
  const columns = header?.cells ?? [];
  const planIn = (cell = ''): RegExpExecArray | null => PLAN_ID.exec(splitCheckbox(cell).rest);
  const idAt = columns.findIndex((name, at) => ID_COLUMN.test(name) && planIn(rows[0]?.cells[at]));
  if (idAt < 0 || !columns.slice(0, idAt).every((name) => LEADING_COLUMN.test(name))) return [];
  if (!columns.some((name) => /^plan/i.test(name))) return [];
  // A table of waves, with several plans in a cell, has no row for each.
  if (rows.some(({ cells }) => /[,&+] ?\d+-\d/.test(cells[idAt] ?? ''))) return [];
  const titleAt = columns.findIndex((name, at) => at !== idAt && TITLE_COLUMN.test(name));
  const statusAt = columns.findIndex((name) => name === '' || STATUS_COLUMN.test(name));

  return rows.flatMap(({ cells, line }) => {
    const plan = planIn(cells[idAt]);
    const id = plan?.[1];
    if (!id || normalizeId(id.replace(/-\d+$/, '')) !== phaseId) return [];
    const title = plan.input.slice(plan[0].length) || cells[titleAt] || '';
    const isDone = splitCheckbox(cells[idAt] ?? '').ticked ?? readStatus(cells[statusAt] ?? '');
    const text = `${isDone ? '[x] ' : ''}${id}: ${title}`;
    return { kind: 'item', text, boldEnd: 0, depth: 1, wrapped: false, line };
  });
}
