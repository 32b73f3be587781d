import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PlanningError } from '../../../src/planning/error.ts';
import { findPhases } from '../../../src/planning/roadmap/find.ts';
import { isPro } from '../../../src/planning/roadmap/phase.ts';
import { readRoadmap } from '../../../src/planning/roadmap/read.ts';
import cases from './cases.json' with { type: 'json' };
import misreads from './misreads.json' with { type: 'json' };

const sample = readFileSync(new URL('sample-roadmap.md', import.meta.url), 'utf8');
const read = (source) => readRoadmap(Buffer.from(source), 'ROADMAP.md').phases;
const brief = (phases) => phases.map(({ id, name, done }) => `${id} ${name}${done ? ' ✓' : ''}`).join('; ');

describe('finding phases', () => {
  it.each(cases)('$case', ({ roadmap, phases }) => {
    expect(read(roadmap).map(({ id, name, done }) => ({ id, name, done }))).toEqual(phases);
  });

  it.each([
    ['an underlined heading', 'Phase 1: Shell\n---\n', '1 Shell'],
    ['a tick before the separator', '## Phase 1 ✅ — Shell', '1 Shell ✓'],
    [
      'remarks with notes',
      '- [x] Phase 1: A (INSERTED — for the audit) (4/4 plans)\n## Fase 2: B ✅ HECHA\n## Phase 3: C (completed 2026-01-05, by Ada)',
      '1 A ✓; 2 B ✓; 3 C ✓',
    ],
    [
      'milestones as bold lines',
      '**v1 (shipped)**\n- Phase 1: Shell\n\n**v2**\n- Phase 1: Teams',
      '1 Shell ✓; 1 Teams',
    ],
    ['an HTML heading', '<h3>Phase 1: Shell</h3>\n', '1 Shell'],
    ['a heading with no space after its hashes', '###Phase 1: Shell\n###Phase 2: Sync', '1 Shell; 2 Sync'],
    ['a linked, numbered list', '1. [Phase 1: Shell](#a)\n2. [Phase 2: Sync](#b)', '1 Shell; 2 Sync'],
    ['bold lines', '**Phase 1: Shell**\nText\n\n**Phase 2: Sync** ✅', '1 Shell; 2 Sync ✓'],
    ['only the number in bold', '- [X] **Phase 1:** Shell - starts', '1 Shell ✓'],
    ['a dash within a bold name', '- [ ] **Phase 1: Shell - part two** - starts', '1 Shell - part two'],
    ['full-width punctuation', '## Phase\u3000２．１：同期（完了）', '2.1 同期 ✓'],
    ['French spacing', '##\u00a0Phase\u00a02\u202f: Données', '2 Données'],
    ['other words for phase', '## Fase 1: Uno\n## 阶段2：同步', '1 Uno; 2 同步'],
    ['lettered ids', '## Phase 12b: B\n## Phase 12A: A\n## Phase 12: Z', '12 Z; 12A A; 12B B'],
    ['no separator', '## Phase 1 Shell\n## Phase 2', '1 Shell; 2 '],
    ['a name that starts with a digit', '## Phase 2 - 2FA\n## Phase 3. 3D view', '2 2FA; 3 3D view'],
    ['remarks', '## Phase 1: A — COMPLETE ✅ (2026-01-05)\n## Phase 2 (INSERTED): B [WIP]', '1 A ✓; 2 B'],
    [
      'names that only look like remarks',
      '## Phase 1: Complete checkout (web)\n## Phase 2: Mark as done\n## Phase 3: Planning',
      '1 Complete checkout (web); 2 Mark as done; 3 Planning',
    ],
    ['code in a name', '## Phase 1: `a_b` for Vec<String> & C#', '1 a_b for Vec<String> & C#'],
    ['a summary as the title', '<details><summary>Phase 1: Shell ✅</summary>\n\nx\n</details>', '1 Shell ✓'],
    [
      'details with no blank lines',
      '<details>\n<summary>v1</summary>\n- [x] Phase 1: A\n</details>\n## Phase 2: B',
      '1 A ✓; 2 B',
    ],
    [
      'a status line',
      '## Phase 1: A\n**Status**: Complete\n## Phase 2: B\n**Status**: Not complete',
      '1 A ✓; 2 B',
    ],
    [
      'all plans ticked',
      '## Phase 1: A\n- [x] 01-01: a\n## Phase 2: B\n- [x] 02-01: a\n- [ ] 02-02: b',
      '1 A ✓; 2 B',
    ],
    [
      'a phase left open in a shipped milestone',
      '## v1 (shipped)\n### Phase 1: A\n### Phase 2: B (deferred)',
      '1 A ✓; 2 B',
    ],
    [
      'a progress table',
      '## Phase 1: Shell\n## Progress\n| Phase | Status |\n|-|-|\n| 1. Shell | ✅ Done |',
      '1 Shell ✓',
    ],
    [
      'a table with a number column',
      '| # | Phase | Status |\n|-|-|-|\n| 1 | Shell | Done |\n| 2 | 2 factor login | Incomplete |',
      '1 Shell ✓; 2 2 factor login',
    ],
    [
      'a table of requirements',
      '## Phase 1: A\n| Requirement | Phase | Status |\n|-|-|-|\n| R-1 | Phase 1 | Complete |',
      '1 A',
    ],
    [
      'a table of requirements by id',
      '## Phase 1: A\n| ID | Phase | Status |\n|-|-|-|\n| R-1 | Phase 1 | Complete |',
      '1 A',
    ],
    [
      'ranges',
      '## Phase 1: A\n## Phases 2-4\n## Phase 5-6: Later\n| Phase | Status |\n|-|-|\n| 7-9 | Done |',
      '1 A',
    ],
    [
      'talk about phases',
      '## Phase 1: A\n- Phase 5: later\n## Phase 1 notes\n- Phase 3 needs care\n- [x] Phase 1 reviewed',
      '1 A',
    ],
    ['a second heading about a phase', '## Phase 1: Shell\n## Risks\n- **Phase 1**: may be slow', '1 Shell'],
    [
      'indented code and long comments',
      '## Phase 1: A\n\n    ## Phase 2: B\n\n<!--\n\n## Phase 3: C\n\n-->',
      '1 A',
    ],
    ['front matter', '---\ntitle: x\n# Phase 9: no\n---\n## Phase 1: A', '1 A'],
    [
      'a list entry reworded in its heading',
      '- [x] Phase 1: Setup\n## Phase 1: Foundation',
      '1 Foundation ✓',
    ],
    [
      'one name in two milestones',
      '## v1\n### Phase 1: Setup ✅\n## v2\n### Phase 1: Setup',
      '1 Setup ✓; 1 Setup',
    ],
    [
      'milestones with no number',
      '## Alpha\n- [x] Phase 1: Shell\n## Beta\n- [ ] Phase 1: Teams\n### Phase 1: Teams',
      '1 Shell ✓; 1 Teams',
    ],
    [
      'an archived list and a new heading',
      '<details>\n<summary>v1 SHIPPED</summary>\n\n- [x] Phase 1: Shell\n</details>\n\n## Phase 1: Teams',
      '1 Shell ✓; 1 Teams',
    ],
    [
      'an archive with no number',
      '## Completed\n- [x] Phase 1: Shell\n## Now\n### Phase 1: Teams',
      '1 Shell ✓; 1 Teams',
    ],
    [
      'a table across milestones',
      '| Phase | Milestone | Status |\n|-|-|-|\n| 1. Setup | v1 | Complete |\n| 1. Setup | v2 | Planned |',
      '1 Setup ✓; 1 Setup',
    ],
    [
      'a table that starts again',
      '| Phase | Name | Status |\n|-|-|-|\n| 1 | Shell | Complete |\n| 1 | Teams | Planned |',
      '1 Shell ✓; 1 Teams',
    ],
    [
      'a new milestone in the table alone',
      '## v1\n### Phase 1: Shell ✅\n## v2\n| Phase | Status |\n|-|-|\n| 1. Teams | Planned |',
      '1 Shell ✓; 1 Teams',
    ],
  ])('reads %s', (_kind, roadmap, expected) => {
    expect(brief(read(roadmap))).toBe(expected);
  });

  it('makes phases from 2 up Pro', () => {
    const ids = ['0', '1', '1.5', '1.10', '1A', '2', '2.1', '10'];
    expect(ids.filter((id) => isPro({ id }))).toEqual(['2', '2.1', '10']);
  });
});

describe('the details of a phase', () => {
  it('reads goal, dependencies, requirements, criteria and plans', () => {
    const phases = read(sample);
    expect(brief(phases)).toBe('1 Shell ✓; 2 Café menus ✓; 3 Two-way sync; 3.1 Clock drift; 4 Sharing');
    expect(phases[2]).toMatchObject({
      summary: 'notes on two devices',
      milestone: 'v1.1',
      goal: 'A note edited on one device shows on the other',
      dependsOn: ['1', '2'],
      requirements: ['SYNC-01', 'SYNC-02'],
      successCriteria: ['An edit arrives within a minute', 'A conflict keeps both versions'],
      plans: [
        { id: '03-01', title: 'Change log', done: true },
        { id: '03-02', title: 'Merge', done: false },
      ],
    });
    expect(phases[4]).toMatchObject({ dependsOn: ['1', '2', '3'], plans: [] });
  });

  it.each([
    '**Goal**: It starts\n---',
    '**Goal：**It starts',
    'Goal: It starts\nOwner: Ada',
    '- **Goal:** It starts\n- **Owner:** Ada',
    '**Goal:**\n\nIt starts\n\nMore prose.',
    '### Goal\nIt starts\n### Notes\nNone',
    '> 🎯 **Goal** — It starts',
    '**Goal** It starts',
    '| | |\n|-|-|\n| **Goal** | It starts |',
  ])('finds the goal in %j', (body) => {
    expect(read(`## Phase 1: A\n${body}`)[0].goal).toBe('It starts');
  });

  it.each([
    '**Plans**: 2 plans\n\n| Plan | Description | Status |\n|-|-|-|\n| 02-01 | Log | ✅ Complete |\n| 02-02 | Merge | Planned |',
    'Plans:\n| Plan | Status | Name |\n|-|-|-|\n| 02-01-PLAN.md | Done | Log |\n| 02-02-PLAN.md | - | Merge |',
    '| Wave | Plan | Objective | Done |\n|-|-|-|-|\n| 1 | [02-01](a.md) | Log | [x] |\n| 2 | 02-02 | Merge | [ ] |',
    '| | Plan | Wave |\n|-|-|-|\n| [x] | 02-01: Log | 1 |\n| [ ] | 02-02: Merge | 2 |',
    '| # | Plan | Status |\n|-|-|-|\n| 02-01 | Log | Done |\n| 02-02 | Merge | |\n| 03-01 | Share | Done |',
    '- [x] 02-01: Log\n- [ ] 02-02: Merge\n\n| Plan | Wave |\n|-|-|\n| 02-01 | 1 |\n| 02-02 | 2 |',
  ])('reads the plans in the table %j', (body) => {
    const [phase] = read(`## Phase 2: Sync\n${body}`);
    expect([phase.done, ...phase.plans]).toEqual([
      false,
      { id: '02-01', title: 'Log', done: true },
      { id: '02-02', title: 'Merge', done: false },
    ]);
  });

  it.each([
    '| Plan | Seats |\n|-|-|\n| Team | 2-10 |',
    '| Seats | Price |\n|-|-|\n| 2-10 | $5 |',
    '| Requirement | Plan | Status |\n|-|-|-|\n| SYNC-01 | 02-01 | Complete |',
    '| Wave | Plan |\n|-|-|\n| 1 | 02-01 |\n| 2 | 02-02, 02-03 |',
  ])('finds no list of plans in the table %j', (body) => {
    expect(read(`## Phase 2: Sync\n${body}`)[0].plans).toEqual([]);
  });

  it('reads details nested in a list, and lends none to a neighbor', () => {
    const phases = read(
      '- [ ] Phase 1: A\n  - Goal: One\n  - Success criteria:\n    - Works\n- [ ] Phase 2: B\n\nGoal: Neither',
    );
    expect(phases).toMatchObject([{ goal: 'One', successCriteria: ['Works'] }, { goal: null }]);
  });
});

describe('roadmaps as people write them', () => {
  it.each(misreads)('$kind', ({ text, expected }) => {
    const phases = read(text);
    const ids = (some) => some.map(({ id }) => id);
    expect({
      ...phases.at(-1),
      ids: ids(phases),
      done: ids(phases.filter(({ done }) => done)),
    }).toMatchObject(expected);
  });

  it.each([
    ['## Phase CK-01: Pack\n## Phase CK-02: Ship', '1 Pack; 2 Ship'],
    [
      '- [x] **Phase 02-09: Pack** - boxes\n- [ ] **Phase 02-10: Ship**\n## Phase 02-10: Ship',
      '2-09 Pack ✓; 2-10 Ship',
    ],
    ['## Phase I: Pack\n## Phase IV: Ship\n## Phase XI — Land', '1 Pack; 4 Ship; 11 Land'],
    ['## Phases\n### Phase A: Pack ✅\n### Phase B: Ship\n### Phase I: Land', '1 Pack ✓; 2 Ship; 9 Land'],
    ['## Phase One: Pack\n## Phase Two: Ship', '1 Pack; 2 Ship'],
    ['## First phase: Pack\n## Second phase: Ship', '1 Pack; 2 Ship'],
    ['## 阶段十：登录\n## 阶段十二：支付', '10 登录; 12 支付'],
    ['## 1단계: 로그인\n## 2단계: 결제', '1 로그인; 2 결제'],
    ['## Stage 1: Pack\n### Step 1: Fold\n### Step 2: Tape\n## Stage 2: Ship', '1 Pack; 2 Ship'],
    ['## M1 — Pack\n## M2 — Ship', '1 Pack; 2 Ship'],
    ['## 1. Pack\n### 1. Fold\n## 2. Ship', '1 Pack; 2 Ship'],
    ['## 1. Why\n## 2. Phases\n1. [x] **Pack** - boxes\n2. Ship\n## 3. Risks\n1. Rain', '1 Pack ✓; 2 Ship'],
    ['## Milestone 1: All\n### Phase 1: Pack\n#### Step 2: Tape\n## 3. Risks', '1 Pack'],
    ['## Phase 1: A\n**Plans:** 1/1 plans written\n- [ ] 01-01: a', '1 A'],
    ['## Phase 1: A\n**Prerequisites**:\n- [x] An account', '1 A'],
    ['## Phase 1: A (done, by hand)\n## Phase 2: B (3 plans, maybe)', '1 A ✓; 2 B'],
  ])('reads %j', (roadmap, expected) => {
    expect(brief(read(roadmap))).toBe(expected);
  });

  it.each([
    [
      '**Requirements**: A-08..10, B-1 to B-2, C-01/03',
      { requirements: ['A-08', 'A-09', 'A-10', 'B-1', 'B-2', 'C-01', 'C-03'] },
    ],
    ['**Reqs**: A-01 (not B-02), A-02 in UTF-8', { requirements: ['A-01', 'A-02'] }],
    ['**Requirements**: None (supports A-01)', { requirements: [] }],
    ['## Phase 3 Exit Criteria\n- It ships', { name: 'Ship', successCriteria: ['It ships'] }],
    ['**Depends on**: Phase 1 (the boxes). Can run in parallel with Phase 2', { dependsOn: ['1'] }],
    ['**Depends on**: v1.0 Phase 3, and Phase 1 to Phase 2', { dependsOn: ['1', '2'] }],
    ['**Prerequisites**: 2 API keys', { dependsOn: [] }],
    ['**Depends on**: 1, 2.1 and 2', { dependsOn: ['1', '2.1', '2'] }],
    ['**Status**: Planned\n\nParcels go\nout.\n- Tape\n\nMore.', { goal: 'Parcels go out.' }],
    ['Some talk.\n\n**Purpose**: Why\n**Doel**: Pakjes', { goal: 'Pakjes' }],
    ['- Tape\n\nSome talk.', { goal: null }],
    ['- [x] 2026-01-05 ordered tape\n- [ ] 03-01: [Brief description]', { plans: [] }],
  ])('reads the details %j', (body, expected) => {
    expect(read(`## Phase 3: Ship\n${body}`)).toMatchObject([expected]);
  });

  it('finds dependencies and typed ids in the roadmap’s own form', () => {
    expect(read('## Stage I: A\n## Stage II: B\nDepends on: Stage I')[1].dependsOn).toEqual(['1']);
    const phases = read('## Phase 1-01: A\n## Phase 1-02: B\nDepends on: Phase 1-01');
    expect(findPhases(phases, '01-02')).toMatchObject([{ name: 'B', dependsOn: ['1-01'] }]);
  });

  it.each(['## v1.0\n- Pack\n## v2.0\n- Ship', '## 0.2.0 - Pack', '## Milestone v1: Pack'])(
    'says that %j has only versions',
    (roadmap) => {
      expect(() => read(roadmap)).toThrow(/lists versions, but no phases\. Add a heading/);
    },
  );
});

describe('files as editors save them', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (each) => each.codePointAt(0)).buffer);

  it.each([
    ['a byte-order mark', `\ufeff${sample}`],
    ['CRLF', sample.replaceAll('\n', '\r\n')],
    ['CR', sample.replaceAll('\n', '\r')],
    ['decomposed accents', sample.normalize('NFD')],
    ['no-break spaces', sample.replaceAll(' ', '\u00a0')],
    ['terminal colors', sample.replace('### Phase 4', '\u001b[1m### Phase 4\u001b[0m')],
    ['UTF-16', utf16(`\ufeff${sample}`)],
    ['UTF-16 with no mark', utf16(sample)],
    ['big-endian UTF-16 with no mark', utf16(sample).swap16()],
    ['UTF-32', utf32(`\ufeff${sample}`)],
  ])('gives the same phases with %s', (_form, source) => {
    expect(read(source)).toEqual(read(sample));
  });

  it.each([
    ['windows-1252', '4772f6df65', 'Größe'],
    ['windows-1250', '506f77b36f6b61', 'Powłoka'],
    ['windows-1251', 'd1e8edf5f0eeede8e7e0f6e8ff', 'Синхронизация'],
    ['shift_jis', '836d815b836782cc93af8afa', 'ノートの同期'],
    ['gbk', 'd3c3bba7cdacb2bd', '用户同步'],
  ])('reads %s, and says that it did', (encoding, hex, name) => {
    const { phases, notice } = readRoadmap(
      Buffer.concat([Buffer.from('## Phase 1: '), Buffer.from(hex, 'hex')]),
      'R',
    );
    expect(phases[0].name).toBe(name);
    expect(notice).toContain(encoding);
  });

  it.each([
    [
      'an encoding that cannot be told',
      Buffer.from('# R\n## Phase 1: \x81\xff\x90', 'latin1'),
      /line 2.*Save it as UTF-8/,
    ],
    ['an empty file', ' \n', /is empty\. Add a heading/],
    ['no phase', '```\n## Phase 1: A\n```', /no phase outside code blocks.*Add a heading/],
    ['too large a file', Buffer.alloc(5 * 1024 * 1024 + 1, 'a'), /5 MiB/],
  ])('names the cause for %s', (_cause, source, message) => {
    expect(() => read(source)).toThrow(message);
  });

  it('gives well-formed ids or a message for any input', () => {
    const piece = fc.constantFrom(
      ...sample.split(/(?<=[\n|*])/),
      '<details>',
      '</details>',
      '\n',
      '  - ',
      '```',
    );
    const text = fc.array(fc.oneof(piece, piece, fc.string({ unit: 'binary' })), {
      size: 'large',
      maxLength: 60,
    });
    fc.assert(
      fc.property(
        fc.oneof(
          text.map((pieces) => pieces.join('')),
          fc.uint8Array(),
        ),
        (source) => {
          let phases = [];
          try {
            phases = read(source);
          } catch (error) {
            expect(error).toBeInstanceOf(PlanningError);
          }
          for (const { id } of phases) expect(id).toMatch(/^\d+[A-Z]?(\.\d+)*(-\d\d)?$/);
        },
      ),
      { seed: 1, numRuns: 300 },
    );
  });

  // In quadratic time, each of these takes minutes and so runs into the test's timeout.
  it.each(['\u0301\u0316', 'a<!--', '[a]: "\n', '## Phase 1: A\n', '<details>\n'])(
    'gets through 500 KB of %j',
    (unit) => {
      expect(read(`## Phase 1: A\n${unit.repeat(500_000 / unit.length)}`)[0].id).toBe('1');
    },
  );
});

describe('naming a phase', () => {
  const phases = read(
    '## v1\n### Phase 1: Shell ✅\n## v2\n### Phase 1: Teams\n### Phase 2: Café sync\n### Phase 2.1: Sync fix\n### Phase 2.10: 2FA\n### Phase 3: Over 9 users',
  );

  it.each([
    ...[
      '2',
      '02',
      ' Phase 2 ',
      'phase2',
      '#2',
      '２',
      '2.',
      'Phase 2: Café sync',
      '02-cafe-sync',
      '"CAFE SYNC"',
    ].map((typed) => [typed, '2 Café sync']),
    ['2.10', '2.10 2FA'],
    ['02.01', '2.1 Sync fix'],
    ['2fa', '2.10 2FA'],
    ['1', '1 Teams'],
    ['shell', '1 Shell ✓'],
    ['sync', '2 Café sync; 2.1 Sync fix'],
  ])('takes %j for %s', (typed, expected) => {
    expect(brief(findPhases(phases, typed))).toBe(expected);
  });

  it.each(['9', '2.2', '-1', '-2', '1 2', '1,5', '../..', 'billing'])(
    'lists the phases when %j is none',
    (typed) => {
      expect(() => findPhases(phases, typed)).toThrow(/has no phase.*Phase 2: Café sync/);
    },
  );
});
