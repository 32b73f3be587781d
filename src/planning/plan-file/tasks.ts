export interface Verification {
  /** What is to be run or looked at, without tags. */
  text: string;
  /** The commands that the plan marks with `<automated>`. */
  automated: string[];
  line: number;
}

export interface WrittenTask {
  /** `auto`, `checkpoint:human-verify` and so on; undefined for a task under a Markdown heading. */
  type: string | undefined;
  name: string;
  files: string[];
  action: string;
  verify: Verification | undefined;
  done: string;
  /** Its first and last lines, from 0. */
  line: number;
  endLine: number;
}

type Unescape = (text: string) => string;

interface Part {
  source: string;
  line: number;
}

/** In the order in which they are preferred. */
const VERIFY_PARTS = ['verify', 'automated', 'how-to-verify', 'verification', 'acceptance_criteria'];
const PART = new RegExp(
  String.raw`<(name|n|title|description|files|action|done|decision|what-built|options|behavior|read_first|${VERIFY_PARTS.join('|')})(?:\s[^<>]{0,200})?>`,
  'g',
);
/** A task starts a line or list item, or follows a tag; in a sentence, `<task>` is talk about one. */
const TASK_MARK =
  /(?<=(?:^[ \t]{0,40}[-*]?|>)[ \t]{0,40})<task(?:\s[^<>]{0,500})?>|<\/task>|(?<=^[ \t]{0,40})(?:<!--|<objective>)/gm;
const TASK_HEADING = /^(#{2,6}) +\W{0,6}(task[ -]?\d.*)/i;
const LABEL =
  /^(?:#{2,6} +|[-*] +)?\**(files?(?: modified)?|action|steps|verify|verification|acceptance(?: criteria)?|done(?: when)?)(?:\**:\**|\**\s*$)/i;
/** Between the commands of a task that has several. */
const NEXT_COMMAND = '</automated><automated>';
const FILE_WITH_REMARK = /(?<![^\s,])[^\s,]+ \(([^()]*)\)/g;
/** A clause of a remark which says that the task does not edit the file. */
const NOT_EDITED =
  /^(?:(?:read|run|verify|verification)[ -]only\b|(?:read|(?:for )?reference(?: only)?|no (?:change|edit)s?|not (?:changed|edited|modified)|unchanged)$)/i;

/** The `<task>` elements, or else the sections under headings such as "Task 1". */
export function readTasks(text: string, toText: Unescape): WrittenTask[] {
  const tagged = taggedTasks(text, toText);
  return tagged.length > 0 ? tagged : headedTasks(text.split('\n'));
}

function taggedTasks(text: string, toText: Unescape): WrittenTask[] {
  const tasks: WrittenTask[] = [];
  const lineAt = lineCounter(text);
  const unclosed = new Set<string>();
  let open: RegExpExecArray | undefined;
  let from = 0;
  function close(end: number): void {
    if (!open) return;
    const line = lineAt(open.index);
    const parts = readParts(text.slice(open.index, end), line);
    const type = attribute(open[0], 'type') ?? 'auto';
    const task = toTask(parts, toText);
    const name = task.name || attribute(open[0], 'name') || attribute(open[0], 'title') || '';
    tasks.push({ ...task, name, type, line, endLine: lineAt(end) });
    open = undefined;
  }
  for (const mark of text.matchAll(TASK_MARK)) {
    if (mark.index < from) continue;
    if (mark[0] === '</task>') close(mark.index);
    else if (mark[0].startsWith('<task')) {
      close(mark.index - 1);
      open = mark;
    } else if (!open && !unclosed.has(mark[0])) {
      from = text.indexOf(mark[0] === '<!--' ? '-->' : '</objective>', mark.index);
      if (from < 0) unclosed.add(mark[0]);
    }
  }
  close(text.length);
  return tasks;
}

/** The line of an offset. Offsets must not go back. */
function lineCounter(text: string): (offset: number) => number {
  let [at, line] = [0, 0];
  return (offset) => {
    for (; at < offset; at++) if (text[at] === '\n') line++;
    return line;
  };
}

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(String.raw`\s${name}=(?:"([^"]*)"|'([^']*)'|([^\s>]+))`).exec(tag)?.slice(1).join('');
}

/** A tag inside another part, such as `<name>` in an action about pom.xml, is that part's text. */
function readParts(source: string, firstLine: number): Map<string, Part> {
  const parts = new Map<string, Part>();
  const unclosed = new Set<string>();
  const lineAt = lineCounter(source);
  let from = 0;
  for (const { 0: tag, 1: name = '', index } of source.matchAll(PART)) {
    if (index < from || unclosed.has(name)) continue;
    const end = source.indexOf(`</${name}>`, index);
    if (end < 0) unclosed.add(name);
    else {
      const part = { source: source.slice(index + tag.length, end), line: firstLine + lineAt(index) };
      const earlier = parts.get(name);
      if (!earlier?.source.trim()) parts.set(name, part);
      else if (name === 'automated') earlier.source += NEXT_COMMAND + part.source;
      else if (name === 'verify') earlier.source += `\n${part.source}`;
    }
    from = Math.max(from, end);
  }
  return parts;
}

function headedTasks(lines: string[]): WrittenTask[] {
  const sections: { parts: Map<string, Part>; level: number; line: number; endLine: number }[] = [];
  let section: (typeof sections)[number] | undefined;
  let part: Part | undefined;
  let isCode = false;
  for (const [line, source] of lines.entries()) {
    if (/^\s*(?:```|~~~)/.test(source)) isCode = !isCode;
    const heading = isCode ? null : TASK_HEADING.exec(source);
    const level = (!isCode && /^#+(?= )/.exec(source)?.[0].length) || Number.POSITIVE_INFINITY;
    const label = isCode ? null : LABEL.exec(source);
    if (heading) {
      part = { source: '', line };
      const name = { source: heading[2] ?? '', line };
      section = { parts: new Map(Object.entries({ name, action: part })), level, line, endLine: line };
      sections.push(section);
    } else if (!section || level <= section.level) {
      section = undefined;
    } else {
      if (label) {
        part = { source: '', line };
        section.parts.set(partNamed(label[1] ?? ''), part);
      }
      if (part && (isCode || !/^---+\s*$/.test(source)))
        part.source += `${source.slice(label?.[0].length)}\n`;
      if (source.trim()) section.endLine = line;
    }
  }
  return sections.map(({ parts, line, endLine }) => ({
    ...toTask(parts, (text) => text),
    type: undefined,
    line,
    endLine,
  }));
}

function partNamed(label: string): string {
  const names: Record<string, string> = { fi: 'files', ve: 'verify', do: 'done', st: 'action' };
  if (/^acc/i.test(label)) return 'acceptance_criteria';
  return names[label.slice(0, 2).toLowerCase()] ?? 'action';
}

function toTask(parts: Map<string, Part>, toText: Unescape): Omit<WrittenTask, 'type' | 'line' | 'endLine'> {
  const textOf = (...names: string[]): string =>
    toText(names.map((name) => parts.get(name)?.source.trim()).find(Boolean) ?? '');
  return {
    name: textOf('name', 'n', 'title', 'decision', 'what-built', 'description'),
    files: textOf('files')
      .replace(FILE_WITH_REMARK, (file, remark: string) => (saysNotEdited(remark) ? '' : file))
      .replace(/\s\([^()]*\)|^\[\]$/g, '')
      .split(/[,\n]/)
      .map((path) => path.replace(/^\s*[-*] |`/g, '').trim())
      .filter((path) => path && !/^(?:none|n\/a|-|—|\(.*\))$/i.test(path)),
    action: textOf('action'),
    verify: VERIFY_PARTS.map((name) => readVerification(name, parts.get(name), toText)).find(Boolean),
    done: textOf('done'),
  };
}

function saysNotEdited(remark: string): boolean {
  return remark.split(/[,;:–—]| - /).some((clause) => NOT_EDITED.test(clause.trim()));
}

function readVerification(name: string, part: Part | undefined, toText: Unescape): Verification | undefined {
  if (!part) return undefined;
  const text = toText(
    part.source
      .replaceAll(NEXT_COMMAND, '\n')
      .replace(/<\/?automated>/g, '')
      .trim(),
  );
  const marked = name === 'automated' ? part : readParts(part.source, 0).get('automated');
  const commands = marked?.source.split(NEXT_COMMAND).map((source) => toText(source.trim())) ?? [];
  // "MISSING" is the layout's word for a test that an earlier plan has yet to write.
  const automated = commands.filter((command) => command && !/^MISSING\b/.test(command));
  return text ? { text, automated, line: part.line } : undefined;
}
