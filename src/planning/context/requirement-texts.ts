import { normalizeId, type Phase } from '../roadmap/phase.ts';
import { requirementIds } from '../roadmap/requirements.ts';

/** What may stand before an id on the line that defines it. */
const MARKUP = /^(?:[\s#>|*_`+(-]|\[[ xX]\]|\[|\d{1,3}[.)]|\p{Extended_Pictographic}\ufe0f?){0,40}/u;
const PHASE_OR_STATUS =
  /^\P{L}*(?:phase \d|(?:pending|planned|not started|in progress|completed?|done)\P{L}*$)/iu;

/** What the documents say of each of the phase's requirements. One that lists none has those that a table gives it. */
export function requirementTexts(phase: Phase, documents: string[]): string[] {
  const lines = documents.join('\n# \n').split(/\r\n?|\n/);
  const ids = lines.map(definedId);
  const isOfPhase = (line: string): boolean =>
    normalizeId(/\|\s*Phase ([\w.]+)/i.exec(line)?.[1] ?? '') === phase.id;
  const wanted =
    phase.requirements.length > 0
      ? phase.requirements.map(keyOf)
      : ids.filter((id, at) => id && isOfPhase(lines[at] ?? ''));
  const places = Map.groupBy(lines.keys(), (at) => ids[at]);
  return [...new Set(wanted)].flatMap((id) => {
    // A row is mostly of the table that only maps requirements to phases.
    const start =
      places.get(id)?.find((at) => !lines[at]?.trimStart().startsWith('|')) ?? places.get(id)?.[0];
    if (start === undefined) return [];
    let end = start + 1;
    while (end < lines.length && (ids[end] ?? id) === id && goesOn(lines, start, end)) end++;
    return lines.slice(start, end).join('\n').trim();
  });
}

/** The phase's requirement ids for which `texts` has nothing, or only a phase and a status. */
export function idsWithoutText(phase: Phase, texts: string[]): string[] {
  const explained = new Set(texts.filter(saysMoreThanItsId).map(definedId));
  return phase.requirements.filter((id) => definedId(id) && !explained.has(keyOf(id)));
}

function saysMoreThanItsId(text: string): boolean {
  const cells = text
    .replace(MARKUP, '')
    .replace(/^[\w.-]+/, '')
    .split('|');
  return cells.some((cell) => /\p{L}/u.test(cell) && !PHASE_OR_STATUS.test(cell));
}

function definedId(line: string): string | undefined {
  const rest = line.replace(MARKUP, '').slice(0, 60);
  const [id] = requirementIds(rest);
  return id && rest.startsWith(id) ? keyOf(id) : undefined;
}

/** A heading has its section; any other line has what is wrapped or indented below it. */
function goesOn(lines: string[], start: number, at: number): boolean {
  const [first = '', before = '', line = ''] = [lines[start], lines[at - 1], lines[at]];
  const depthOf = (text: string): number => /^#+(?= )/.exec(text)?.[0].length ?? Number.POSITIVE_INFINITY;
  if (first.startsWith('#')) return depthOf(line) > depthOf(first);
  if (!line.trim() || line.search(/\S/) > first.search(/\S/)) return true;
  return before.trim() !== '' && !/^\s*(?:[#|]|[-*+] |---|\d+[.)] )/.test(line);
}

function keyOf(id: string): string {
  return id.replace(/-0+(?=\d)/, '-');
}
