import type { Verification } from '../plan-file/tasks.ts';

export interface Commands {
  /** Each runs by itself, so that a `cd` or `||` in one cannot change the next. */
  texts: string[];
  /** Whether the verification says more than their exit codes can prove. */
  leavesMore: boolean;
}

const PROGRAMS =
  'npm npx pnpm pnpx yarn bun bunx deno node tsc tsx vitest jest eslint biome playwright python python3 py pytest uv uvx poetry ruff mypy tox cargo go dotnet mvn gradle java make cmake ctest just task swift xcodebuild flutter dart bundle rake rspec rails ruby php composer mix zig docker terraform git bash sh pwsh cd test grep rg ls cat diff find jq curl shellcheck';
const PROGRAM = new RegExp(
  String.raw`^(?:! )?(?:[A-Z_]+=\S* )*(?:(?:${PROGRAMS.replaceAll(' ', '|')})(?: |$)|\.{1,2}/\S|(?:vendor|bin|node_modules)/\S|\[\[? )`,
);
const PROSE =
  /\s(?:the|that|to|and|or|is|are|with|without|sure|should|must|then|returns?|shows?|prints?|outputs?|lists|contains?|has|finds|fails|pass(?:es)?|succeeds|compiles|exists|works|runs|reports|matches|->|=>|-)(?![\w./:=-])|[,(]\s|\s\([a-z]+ |\w\.$|`|\P{ASCII}/u;
const SUCCESS =
  /\s+(?:(?:should|must) )?(?:pass(?:es)?|succeeds?|exits (?:with )?(?:code )?0)(?: (?:with no|without) errors)?\.?$/i;
const QUOTED = /"(?:[^"\\]|\\.)*"|'[^']*'/g;

const MAX_LENGTH = 1000;
const MAX_LINES = 12;

/** Undefined for a sentence, also one with a command in it: "`curl …` returns 200" is not proved by an exit code. */
export function commandsIn({ text, automated }: Verification): Commands | undefined {
  if (automated.length > 0) {
    const scripts = automated.map((marked) => unwrap(marked) ?? marked);
    const visibleLength = (part: string): number => part.replace(/\s/g, '').length;
    return {
      texts: scripts.map((script) => chain(script) ?? script),
      leavesMore: visibleLength(text) > visibleLength(automated.join('')),
    };
  }
  if (text.length > 10 * MAX_LENGTH) return undefined;
  const bare = text.replace(/^run:? /i, '').replace(SUCCESS, '');
  const marked = unwrap(bare.replace(/`\.$/, '`'));
  const command = chain(marked ?? bare);
  if (!command || (!marked && PROSE.test(command.replace(QUOTED, '""')))) return undefined;
  return { texts: [command], leavesMore: false };
}

function unwrap(text: string): string | undefined {
  return (/^```\w*\n((?:(?!```)[\s\S])*)```$/.exec(text) ?? /^`([^`]+)`$/.exec(text))?.[1]?.trim();
}

/** A shell reports only on the last of several lines, so they are joined in a way that lets each one fail. */
function chain(script: string): string | undefined {
  const lines = script
    .replace(/(?:\\|(?<=&&|\|))\n\s*/g, ' ')
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'));
  const standsAlone = (line: string): boolean => !/["'#;]|\|\||<</.test(line.replace(QUOTED, ''));
  const isChain = lines.every((line) => PROGRAM.test(line) && (lines.length === 1 || standsAlone(line)));
  return isChain && lines.length > 0 ? lines.join(' && ') : undefined;
}

/** Why what a question shows of this command might not be what runs, if it might not. */
export function whyNotShown(command: string): string | undefined {
  if (/[^\P{C}\n\t]|[^\P{Z} ]|[\p{Default_Ignorable_Code_Point}\u2800]|\p{M}{4}/u.test(command))
    return 'it holds characters that cannot be seen';
  if (command.length > MAX_LENGTH || command.split('\n').length > MAX_LINES)
    return 'it is too long to show whole';
  // Tasks fill in variables such as ${file} and ${command:…}. None of theirs starts with a capital.
  if (/\$\{(?![A-Z])/.test(command)) return 'the editor would replace the variable in it';
  return undefined;
}
