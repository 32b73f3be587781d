/** The quick checks come first. The server tests are last, as they can keep both cores busy to the end. */
const STAGES = [
  'Lint',
  'Types',
  'Journeys in VS Code',
  'Worker tests',
  'Unit tests',
  'Server tests',
] as const;

export type Stage = (typeof STAGES)[number];

const NO_JOURNEYS_ON_WINDOWS =
  'The journeys were not run, because code-server does not run on Windows. Run them in WSL.';

/** The stages that `npm test` runs, and a note if the system cannot run one that was asked for. */
export function chooseStages(
  only: { fast?: boolean; journeys?: boolean },
  platform: NodeJS.Platform,
): { stages: Stage[]; note?: string } {
  const without = (...left: Stage[]): Stage[] => STAGES.filter((stage) => !left.includes(stage));
  if (only.fast) return { stages: without('Journeys in VS Code', 'Server tests') };
  // On Windows this stage then fails, with the reason.
  if (only.journeys) return { stages: ['Journeys in VS Code'] };
  if (platform === 'win32') return { stages: without('Journeys in VS Code'), note: NO_JOURNEYS_ON_WINDOWS };
  return { stages: without() };
}
