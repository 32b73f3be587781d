import type { Context } from '../plan/draft.ts';
import { type Excerpt, MAX_CHARACTERS_PER_TOKEN } from '../plan/fit.ts';
import {
  excerpt,
  fileNames,
  filesNamed,
  INSTRUCTION_FILES,
  OVERVIEW_FILE,
  PROJECT_PATH,
  REQUIREMENTS_PATH,
  readExcerpts,
} from '../project/excerpts.ts';
import type { Project } from '../project/project.ts';
import { type Phase, phaseTitle } from '../roadmap/phase.ts';
import { decisionsOf, listMarkdown, listSummaries } from './planning-files.ts';
import { type Ranking, rankFiles } from './rank.ts';
import { idsWithoutText, requirementTexts } from './requirement-texts.ts';
import { ROOT_ROADMAP, sourceFiles } from './source-files.ts';
import { termsOf } from './terms.ts';

export interface Subject {
  project: Project;
  phase: Phase;
  roadmap: Phase[];
  folderPath: string;
  /** The phase's plans that stay, which the new ones must not repeat. */
  keptPlans: { path: string; text: string }[];
}

export interface Allowance {
  /** From `listFiles`. Outside `.planning/`, no other file is read, whoever names it. */
  files: string[];
  withSource: boolean;
  maxInputTokens: number;
}

/** All that a model may see of the project, in order of worth, with secrets removed. */
export async function gatherContext(
  { project, phase, roadmap, folderPath, keptPlans }: Subject,
  { files, withSource, maxInputTokens }: Allowance,
  signal: AbortSignal,
): Promise<Context & Pick<Ranking, 'unreadCount'>> {
  const read = (paths: string[]): Promise<Excerpt[]> =>
    readExcerpts(project, paths, maxInputTokens * MAX_CHARACTERS_PER_TOKEN, signal);
  const inFolder = await listMarkdown(project, folderPath, 0);
  const notes = await read(filesNamed(inFolder, [/CONTEXT\.md$/i, /RESEARCH\.md$/i]));
  const [allRequirements, aboutProject] = [await read([REQUIREMENTS_PATH]), await read([PROJECT_PATH])];
  const ownTexts = requirementTexts(phase, textsOf([...allRequirements, ...aboutProject]));
  const requirements = ownTexts.join('\n');
  const maps = [
    ...(await listMarkdown(project, '.planning/codebase', 1)),
    ...(await listMarkdown(project, '.planning/research', 1)),
  ];
  const described = describePhase(phase);
  const titles = roadmap.map((each) => `${phaseTitle(each)}${each.done ? ' (done)' : ''}`);
  const kept = keptPlans.map(({ path, text }) =>
    excerpt(`${path} (already planned: do not repeat it)`, text),
  );

  const candidates = withSource ? sourceFiles(files) : [];
  const terms = termsOf([
    { text: phase.name, weight: 4 },
    { text: `${phase.goal ?? ''} ${phase.summary ?? ''}`, weight: 2 },
    {
      text: [...phase.successCriteria, ...phase.plans.map(({ title }) => title), requirements].join('\n'),
      weight: 1,
    },
    { text: otherNotes(phase, described), weight: 0.5 },
    {
      text:
        textsOf(notes)
          .join('\n')
          .match(/`[^`\n]{3,60}`/g)
          ?.join(' ') ?? '',
      weight: 0.1,
    },
  ]);
  const { paths: ranked, unreadCount } = await rankFiles(project, candidates, terms, signal);
  const chosen = [
    ...new Set([...namedIn([phase.notes, requirements, ...textsOf(notes)], candidates), ...ranked]),
  ];

  const sections = [
    { excerpts: [excerpt('More from the roadmap', otherNotes(phase, described)), ...notes], share: 1 / 2 },
    { excerpts: kept, share: 1 / 3 },
    { excerpts: (await read(['.planning/STATE.md'])).map(decisionsOf), share: 1 / 3 },
    { excerpts: await read(await listSummaries(project, phase, folderPath)), share: 1 / 4 },
    { excerpts: await read(filesNamed(files, INSTRUCTION_FILES)), share: 1 / 3 },
    {
      excerpts: [
        ...aboutProject,
        ...(await read(filesNamed(files, [OVERVIEW_FILE]))),
        excerpt('All phases', titles.join('\n')),
        ...allRequirements,
      ],
      share: 1 / 4,
    },
    { excerpts: await read(maps), share: 1 / 4 },
    { excerpts: [fileNames(files, chosen)], share: 1 / 5 },
    { excerpts: await read(chosen), share: 1 },
  ].map(({ excerpts, share }) => ({ excerpts: excerpts.filter(({ text }) => text), share }));

  async function readFiles(paths: string[]): Promise<Excerpt[]> {
    const allowed = new Set([
      ...candidates,
      ...filesNamed(files, [ROOT_ROADMAP]),
      ...sections.flatMap(({ excerpts }) => excerpts.map(({ title }) => title)),
    ]);
    const found = await read(paths.filter((path) => allowed.has(path)));
    const missing = paths.filter((path) => !found.some(({ title }) => title === path));
    return missing.length > 0
      ? [excerpt('Files that are empty or not available', missing.join('\n')), ...found]
      : found;
  }

  return {
    phase: excerpt('The phase to plan', described),
    requirements: [
      excerpt('The phase’s requirements', requirements),
      excerpt('Requirements without a text', sayNoText(idsWithoutText(phase, ownTexts))),
    ].filter(({ text }) => text),
    sections,
    readFiles: candidates.length > 0 ? readFiles : undefined,
    unreadCount,
  };
}

function textsOf(excerpts: Excerpt[]): string[] {
  return excerpts.map(({ text }) => text);
}

function sayNoText(ids: string[]): string {
  if (ids.length === 0) return '';
  return `No text was found for ${ids.join(', ')} in REQUIREMENTS.md or PROJECT.md. Cover each by what the phase says, and invent no meaning for it.`;
}

function describePhase(phase: Phase): string {
  const facts = {
    Summary: phase.summary,
    Goal: phase.goal,
    'Depends on phases': phase.dependsOn.join(', '),
    Requirements: phase.requirements.join(', '),
    'Success criteria': phase.successCriteria.map((text) => `\n- ${text}`).join(''),
    Plans: phase.plans.map(({ title, done }) => `\n- ${title}${done ? ' (done)' : ''}`).join(''),
  };
  const lines = Object.entries(facts).flatMap(([label, text]) => (text ? `${label}: ${text}` : []));
  return [phaseTitle(phase), ...lines].join('\n');
}

/** The lines of the phase's section that its description does not hold already. */
function otherNotes({ notes }: Phase, described: string): string {
  const isNew = (line: string): boolean =>
    !/^(?:depends on|plans): ?\S{0,12}(?: \S+)?$/i.test(line) &&
    !described.includes(
      line
        .replace(/^.{0,50}?(?:[:：]| —)/, '')
        .replace(/^(?:- (?:\[.\] )?|\d+[.)] )/, '')
        .trim(),
    );
  return notes.split('\n').filter(isNew).join('\n');
}

/** The files that the texts name, by their path or by a name that only one file has. */
function namedIn(texts: string[], paths: string[]): string[] {
  const known = new Set(paths);
  const byName = Map.groupBy(paths, (path) => path.slice(path.lastIndexOf('/') + 1));
  const words = texts.join('\n').split(/[\s`"'*,;:<>|]+/);
  return words.flatMap((word) => {
    const name = word.slice(0, 300).replace(/^[(@]|^\.\/|[).]+$/g, '');
    if (!/[./]/.test(name)) return [];
    if (known.has(name)) return name;
    return byName.get(name)?.length === 1 ? (byName.get(name) ?? []) : [];
  });
}
