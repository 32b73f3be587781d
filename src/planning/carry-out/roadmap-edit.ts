import { findAgain } from '../roadmap/find.ts';
import type { Phase } from '../roadmap/phase.ts';
import { readPhases } from '../roadmap/read.ts';
import type { ExactLines } from './exact-text.ts';
import { numberOf, type PhaseProgress } from './progress.ts';

const EMPTY_BOX = /(?<=(?:^\P{L}{0,40}|\|\s{0,40})\[)\s{0,2}(?=\](?!\())/u;
const OPEN_STATUS = String.raw`(\p{Extended_Pictographic}\ufe0f?\s?)?(not\sstarted|in[\s-]progress|planned|planning|pending|ready|todo|wip|next|current|active)`;
/** A cell, a label's value or a remark that is a status and nothing else, so never a part of a name. */
const STATUS_IN = {
  row: new RegExp(String.raw`(?<=\|.*\|[\s*]*)${OPEN_STATUS}(?=[\s*]*(?:\||$))`, 'iu'),
  field: new RegExp(String.raw`(?<=:[\s*]*)${OPEN_STATUS}(?=[\s*.]*$)`, 'iu'),
  title: new RegExp(String.raw`(?<=[([]|[-–—]\s)${OPEN_STATUS}(?=[)\]*\s]*$)`, 'iu'),
};
const COUNT = String.raw`\d+/(?:\d+|\?|TBD)`;
const MAX_LINE_LENGTH = 2000;
const MAX_TRIES = 8;

/** Ticks the finished plans, and their phase after its last one. Its counts and statuses follow, where it has any. */
export function tickRoadmap(file: ExactLines, progress: PhaseProgress, today: string): void {
  const { lines } = file;
  const { finished, total, isComplete } = progress;
  const reread = (): Phase | undefined => findAgain(readPhases(file.read()), progress.phase);
  const phase = reread();
  if (!phase) return;
  function change(line: number, edit: (text: string) => string): void {
    const text = lines[line];
    if (text !== undefined && text.length <= MAX_LINE_LENGTH) lines[line] = edit(text);
  }
  const withStatus = (text: string, place: RegExp): string =>
    text.replace(place, (whole, mark: string | undefined, status: string) => {
      if (isComplete) return `${mark ? '✅ ' : ''}Complete`;
      return /^(?:not|plan|pending|ready|todo|next)/i.test(status)
        ? `${mark ? '🚧 ' : ''}In progress`
        : whole;
    });
  const withCount = (text: string, before: string, after: string): string =>
    text.replace(new RegExp(`(?<=${before})${COUNT}(?=${after})`), `${finished.length}/${total}`);

  for (const { kind, line, done } of phase.places) {
    if (kind === 'row') {
      change(line, (text) =>
        withStatus(withCount(text, String.raw`\|\s*`, String.raw`\s*\|`), STATUS_IN.row),
      );
      if (isComplete && endsWithDates(lines, line))
        change(line, (text) => text.replace(/(?<=\|)\s*[-–—]?\s*(?=\|\s*$)/, ` ${today} `));
    }
    if (isComplete && done === false)
      change(line, (text) => (EMPTY_BOX.test(text) ? tick(text) : withStatus(text, STATUS_IN.title)));
  }
  change(phase.fieldLines.status ?? -1, (text) => withStatus(text, STATUS_IN.field));
  change(phase.fieldLines.plans ?? -1, (text) => withCount(text, String.raw`:[\s*]*`, String.raw`\s|$`));

  for (const [index, listed] of phase.plans.entries()) {
    const { id, done } = listed;
    if (!id || done || !finished.includes(numberOf(listed))) continue;
    // The id may also stand in a comment, an example or another milestone, so the reader has the last word.
    const naming = [...lines.keys()]
      .filter((line) => lines[line]?.includes(id))
      .sort((a, b) => Number(a < phase.line) - Number(b < phase.line));
    const candidates = [(text: string) => [tick(text)], withCellComplete].flatMap((edit) =>
      naming.flatMap((line) =>
        edit(lines[line] ?? '').flatMap((text) => (text === lines[line] ? [] : { line, text })),
      ),
    );
    for (const { line, text } of candidates.slice(0, MAX_TRIES)) {
      const before = lines[line] ?? '';
      lines[line] = text;
      const after = reread();
      // Where the list lacks a plan, its last tick would pass for the end of the phase.
      if (after?.plans[index]?.done && (isComplete || after.done === phase.done)) break;
      lines[line] = before;
    }
  }
}

function tick(text: string): string {
  return text.replace(EMPTY_BOX, 'x');
}

/** A table's row, once for each cell that looks like an open status, with that cell as Complete. */
function withCellComplete(row: string): string[] {
  if (row.length > MAX_LINE_LENGTH) return [];
  return [...row.matchAll(new RegExp(STATUS_IN.row, 'giu'))].map(
    ({ 0: status, 1: mark, index }) =>
      `${row.slice(0, index)}${mark ? '✅ ' : ''}Complete${row.slice(index + status.length)}`,
  );
}

/** Whether the last column of a row's table is the day of completion. */
function endsWithDates(lines: string[], row: number): boolean {
  let header = row;
  while (lines[header - 1]?.includes('|')) header--;
  return /\|\s*completed\s*\|\s*$/i.test(lines[header] ?? '');
}
