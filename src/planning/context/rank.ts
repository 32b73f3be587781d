import type { Project } from '../project/project.ts';
import { scannerOf, TIME_LIMIT_MS } from '../project/scanner.ts';
import { type Term, termCounter } from './terms.ts';

export interface Ranking {
  /** The files that matter, with the best first. */
  paths: string[];
  /** How many were judged by their names alone, for lack of time. */
  unreadCount: number;
}

interface Candidate {
  path: string;
  /** By the index of the term: how well the name or the contents show it. */
  inName: [term: number, strength: number][];
  /** Pairs of a term's index and its count. A flat list takes far less memory than a map for each file. */
  inText: number[];
  length: number;
}

const SCANNED_BYTES = 64 * 1024;
const READERS = 8;
/** A file with less than this part of the best one's score is left out. */
const LEAST_SHARE_OF_BEST = 0.1;
const FILE_NAME_STRENGTH = 3;
const FOLDER_STRENGTH = 1;
const NOT_CODE = /\.(?:mdx?|rst|txt|json|csv|tsv|xml|html?|po|log)$/i;

/** Scores each file with BM25 over its start, plus its name. Time and memory grow as the files do. */
export async function rankFiles(
  project: Project,
  paths: string[],
  terms: Term[],
  signal: AbortSignal,
): Promise<Ranking> {
  const count = termCounter(terms);
  const candidates = paths.map((path): Candidate => {
    const strengths = (part: string, strength: number): Candidate['inName'] =>
      [...count(part).keys()].map((term) => [term, strength]);
    const nameStart = path.lastIndexOf('/') + 1;
    const inName = [
      ...strengths(path.slice(0, nameStart), FOLDER_STRENGTH),
      ...strengths(path.slice(nameStart).replace(/\.\w+$/, ''), FILE_NAME_STRENGTH),
    ];
    return { path, inName, inText: [], length: 0 };
  });

  const scanner = scannerOf(project);
  const [utf8, utf16] = [new TextDecoder(), new TextDecoder('utf-16le')];
  const deadlineMs = performance.now() + TIME_LIMIT_MS;
  const unread = candidates.toSorted((a, b) => a.inName.length - b.inName.length);
  async function read(): Promise<void> {
    while (performance.now() < deadlineMs) {
      signal.throwIfAborted();
      const candidate = unread.pop();
      if (!candidate) return;
      const bytes = await scanner.readStart(candidate.path, SCANNED_BYTES).catch(() => undefined);
      const text = bytes ? (isUtf16(bytes) ? utf16 : utf8).decode(bytes) : '';
      if (text.includes('\0')) {
        candidate.inName = [];
        continue;
      }
      candidate.length = text.length;
      for (const [term, times] of count(text)) candidate.inText.push(term, times);
    }
  }
  await Promise.all(Array.from({ length: READERS }, read));

  const scored = score(candidates, terms).sort((a, b) => b.score - a.score);
  const least = (scored[0]?.score ?? 0) * LEAST_SHARE_OF_BEST;
  return {
    paths: scored.filter((file) => file.score > least).map(({ path }) => path),
    unreadCount: unread.length,
  };
}

/** As Windows tools save it. */
function isUtf16(bytes: Uint8Array): boolean {
  return bytes[0] === 0xff && bytes[1] === 0xfe;
}

function score(candidates: Candidate[], terms: Term[]): { path: string; score: number }[] {
  const usualLength = candidates.reduce((total, { length }) => total + length, 1) / candidates.length;
  const strengthsOf = ({ inName, inText, length }: Candidate): Map<number, number> => {
    const strengths = new Map(inName);
    const damping = 0.3 + (0.9 * length) / usualLength;
    for (let at = 0; at < inText.length; at += 2) {
      const term = inText[at] ?? 0;
      const count = inText[at + 1] ?? 0;
      strengths.set(term, (strengths.get(term) ?? 0) + (2.2 * count) / (count + damping));
    }
    return strengths;
  };
  const fileCounts = terms.map(() => 0);
  for (const candidate of candidates) {
    for (const term of strengthsOf(candidate).keys()) fileCounts[term] = (fileCounts[term] ?? 0) + 1;
  }
  // The fewer files have a word, the more it says about them.
  const worths = fileCounts.map(
    (files, term) =>
      (terms[term]?.weight ?? 0) * Math.log(1 + (candidates.length - files + 0.5) / (files + 0.5)),
  );
  return candidates.map((candidate) => {
    let total = 0;
    for (const [term, strength] of strengthsOf(candidate)) total += strength * (worths[term] ?? 0);
    return { path: candidate.path, score: NOT_CODE.test(candidate.path) ? total / 2 : total };
  });
}
