import { collectFields, type FieldValues, fieldNamed } from './details.ts';
import type { LooseForm } from './loose.ts';
import type { Block, Table, TextLine } from './markdown.ts';
import type { Phase, Place } from './phase.ts';
import { planItems } from './plan-table.ts';
import { readPhaseRows } from './table.ts';
import { readTitle, type Title } from './title.ts';

export interface Milestone {
  /** `v1`, for `v1.0 MVP` too. An archive may have none. */
  key: string | undefined;
  shipped: boolean;
}

/** One place where the roadmap names a phase. Most phases have several. */
export interface Mention {
  kind: Place['kind'];
  title: Title;
  milestone: Milestone | undefined;
  fields: FieldValues;
  fieldLines?: Phase['fieldLines'];
  body: TextLine[];
  line: number;
  table?: Table;
}

/** A part of the document that is open: under a heading, in `<details>`, in a list item, after a bold line. */
interface Scope {
  /** A heading's level, or one of the ranks below. A scope is closed by one of its own rank or less. */
  rank: number;
  mention: Mention | undefined;
  milestone: Milestone | undefined;
}

const DETAILS_RANK = 0;
const BOLD_LINE_RANK = 7;
const LIST_RANK = 8;
const ARCHIVE =
  /^\W{0,4}(?:(?:completed|shipped|archived?|done)(?: phases| milestones| work)?\W*$|.{0,80}[(—-] ?shipped\b)/i;

type TitleReader = LooseForm['readTitle'];

const readPhaseTitle: TitleReader = (line, isHeading) => readTitle(line.text, isHeading ? undefined : line);

export function findMentions(blocks: Iterable<Block>, titleOf = readPhaseTitle): Mention[] {
  const mentions: Mention[] = [];
  const scopes: Scope[] = [];
  const detailsStarts: number[] = [];
  let hasTitle = false;
  const closeFrom = (rank: number): void => {
    while ((scopes.at(-1)?.rank ?? -1) >= rank) scopes.pop();
  };

  for (const block of blocks) {
    if (block.kind === 'details-open') {
      closeFrom(BOLD_LINE_RANK);
      detailsStarts.push(scopes.length);
      scopes.push({ mention: undefined, milestone: undefined, ...scopes.at(-1), rank: DETAILS_RANK });
    } else if (block.kind === 'details-close') {
      scopes.length = detailsStarts.pop() ?? scopes.length;
    } else if (block.kind === 'table') {
      const outer = scopes.at(-1);
      for (const mention of mentionsInTable(block, outer)) mentions.push(mention);
      const owner = outer?.mention;
      if (!owner) continue;
      for (const item of planItems(block, owner.title.id)) owner.body.push(item);
      for (const row of block.rows) owner.body.push(rowAsLine(row, row === block.rows[0]));
    } else {
      const rank = rankOf(block, titleOf);
      if (rank !== undefined && rank !== DETAILS_RANK) closeFrom(rank);
      else if (!block.wrapped) closeFrom(LIST_RANK + block.depth + 1);
      // The document's title may name the present milestone, yet earlier ones are listed under it.
      const isTitle: boolean = rank === 1 && !hasTitle;
      hasTitle ||= isTitle;

      const outer = scopes.at(-1);
      const mention = rank === undefined ? undefined : mentionInLine(block, outer, titleOf);
      const milestone = mention || isTitle ? undefined : milestoneInLine(block, rank, outer);
      const scope = {
        mention: mention ?? (milestone ? undefined : outer?.mention),
        milestone: milestone ?? outer?.milestone,
      };
      if (mention) mentions.push(mention);
      else scope.mention?.body.push(block);
      if (rank === DETAILS_RANK && outer?.rank === DETAILS_RANK) Object.assign(outer, scope);
      else if (rank && (rank < BOLD_LINE_RANK || mention || milestone)) scopes.push({ rank, ...scope });
    }
  }
  for (const mention of mentions)
    if (mention.body.length > 0) Object.assign(mention, collectFields(mention.body));
  return mentions;
}

/** Undefined for a line that can name neither a phase nor a milestone. */
function rankOf(line: TextLine, titleOf: TitleReader): number | undefined {
  if (line.kind === 'heading') return line.depth;
  if (line.kind === 'summary') return DETAILS_RANK;
  if (line.kind === 'item') return LIST_RANK + line.depth;
  if (line.boldEnd === 0 || line.depth > 0) return undefined;
  const isBoldTitle = /^\W{0,4}(?:v|milestone )\d/i.test(line.text) || titleOf(line, false)?.hasSeparator;
  return isBoldTitle ? BOLD_LINE_RANK : undefined;
}

function mentionInLine(line: TextLine, outer: Scope | undefined, titleOf: TitleReader): Mention | undefined {
  const isHeading = line.kind === 'heading' || line.kind === 'summary';
  const title = titleOf(line, isHeading);
  if (!title || title.id === outer?.mention?.title.id) return undefined;
  const isMarked = title.hasCheckbox || title.done !== undefined;
  let kind: Mention['kind'] = 'aside';
  if (isHeading) {
    if (title.hasSeparator) kind = 'heading';
  } else if (outer?.mention && line.kind === 'item') {
    // In a phase's own text, other phases come up as dependencies and criteria.
    const isSubPhase = title.id.startsWith(`${outer.mention.title.id}.`);
    const isListed = title.hasCheckbox && title.hasSeparator;
    if (!isSubPhase && !isListed) return undefined;
  } else if (isMarked && title.hasSeparator) kind = 'checklist';
  else if (!title.hasSeparator && !title.hasCheckbox && line.boldEnd === 0) return undefined;
  // "Phase 2 Success Criteria" is a label too.
  const body = kind === 'aside' && fieldNamed(title.name) ? [line] : [];
  return { kind, title, milestone: outer?.milestone, fields: {}, body, line: line.line };
}

function mentionsInTable(table: Table, outer: Scope | undefined): Mention[] {
  return readPhaseRows(table)
    .filter(({ title, fields }) => title.name || fields.status || fields.goal)
    .map(({ title, fields, milestone, line }) => ({
      kind: 'row',
      title,
      milestone: readMilestone(milestone ?? '') ?? outer?.milestone,
      fields,
      body: [],
      line,
      table,
    }));
}

/** Some roadmaps give a phase's details as a table of labels and values. */
function rowAsLine(
  { cells: [label = '', ...values], line }: Table['rows'][number],
  isHeader: boolean,
): TextLine {
  const text = `${label.replace(/:$/, '')}: ${values.join(' | ')}`;
  return {
    kind: isHeader ? 'table-header' : 'table-row',
    text,
    boldEnd: label.length,
    depth: 0,
    wrapped: false,
    line,
  };
}

function milestoneInLine(
  line: TextLine,
  rank: number | undefined,
  outer: Scope | undefined,
): Milestone | undefined {
  // Within a phase, "API v2" is a heading about that phase.
  const canBeOne = rank !== undefined && (!outer?.mention || rank === DETAILS_RANK);
  if (!canBeOne) return undefined;
  const isArchive = line.kind !== 'item' && ARCHIVE.test(line.text);
  return readMilestone(line.text) ?? (isArchive ? { key: outer?.milestone?.key, shipped: true } : undefined);
}

function readMilestone(source: string): Milestone | undefined {
  const text = source.slice(0, 200);
  const key = milestoneKey(text);
  if (!key) return undefined;
  const shipped =
    /[✅✓✔]|\b(?:shipped|completed|archived)\b|[-–—(] ?(?:complete|done)\b(?! \p{L})/iu.test(text) &&
    !/\b(?:not|to be|in progress|planned)\b/i.test(text);
  return { key, shipped };
}

export function milestoneKey(text: string): string | undefined {
  const number = /(?:\bv|\b(?:milestone|version|release):? v?|^M)(\d+(?:\.\d+)*)/i.exec(text)?.[1];
  return number && `v${number.replace(/(?:\.0)+$/, '')}`;
}
