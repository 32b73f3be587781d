/** The start of a word to look for, in lower case, and how much the phase is about it. */
export interface Term {
  stem: string;
  weight: number;
}

const MAX_TERMS = 64;
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}ー]+/gu;
const WORD = /\p{Lu}+(?!\p{Ll})|\p{L}[\p{Ll}\p{Lo}\p{M}]*/gu;
const ENDING =
  /(?<=^.{4,})(?:ations?|ions?|ings?|ie[sd]|ers?|e[sd]?|ly|y|[аеёиоуыэюяйь]{1,2})$|(?<=^.{3,})(?<!s)s$/u;

/** Words of any roadmap. Those that are common only in one project lose their weight by being in many files. */
const STOP_WORDS = new Set(
  `about after all also and any are based been before being below between both but can cannot does done each even
  every for from get gets goal goes has have into its least less may more most must never new not now once one only
  onto other our out over own per phase plan plans same see sees shall should than that the their them then there these
  they this those through two under until use used user users uses using via was what when where which while who will
  with within without work works would you your`.split(/\s+/),
);

/** The words of the texts that say most about them. */
export function termsOf(texts: { text: string; weight: number }[]): Term[] {
  const totals = new Map<string, number>();
  for (const { text, weight } of texts) {
    for (const stem of stemsOf(text)) totals.set(stem, (totals.get(stem) ?? 0) + weight);
  }
  return [...totals]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_TERMS)
    .map(([stem, total]) => ({ stem, weight: Math.sqrt(total) }));
}

function stemsOf(text: string): string[] {
  // Scripts without spaces are matched two characters at a time.
  const pairs = (text.match(UNSPACED) ?? []).flatMap((run) => {
    const characters = [...run];
    return characters.slice(1).map((second, index) => characters[index] + second);
  });
  const words = (text.replace(UNSPACED, ' ').match(WORD) ?? [])
    .map((word) => word.toLowerCase())
    .filter(
      (word) =>
        word.length > (/\p{sc=Hangul}/u.test(word) ? 1 : 2) && word.length < 40 && !STOP_WORDS.has(word),
    );
  return [...pairs, ...words.map((word) => word.replace(ENDING, ''))];
}

/** Makes a function that counts each term where a word starts with it, also inside `camelCase`. */
export function termCounter(terms: Term[]): (text: string) => Map<number, number> {
  const indexes = new Map(terms.map(({ stem }, index) => [stem, index]));
  const pattern = new RegExp(
    [...indexes.keys()].sort((a, b) => b.length - a.length).join('|') || '(?!)',
    'gi',
  );
  return (text) => {
    const counts = new Map<number, number>();
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const index = indexes.get(match[0]) ?? indexes.get(match[0].toLowerCase());
      if (index !== undefined && startsWord(text, match.index))
        counts.set(index, (counts.get(index) ?? 0) + 1);
    }
    return counts;
  };
}

function startsWord(text: string, at: number): boolean {
  // This runs for every match, so it makes no array.
  const before = caseAt(text, at - 1);
  const first = caseAt(text, at);
  if (!before || !first) return true;
  return first === 'upper' && (before === 'lower' || caseAt(text, at + 1) === 'lower');
}

/** Of an ASCII letter. */
function caseAt(text: string, at: number): 'lower' | 'upper' | undefined {
  const code = text.charCodeAt(at);
  if (code >= 97 && code <= 122) return 'lower';
  return code >= 65 && code <= 90 ? 'upper' : undefined;
}
