import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatPlans } from '../../../src/planning/plan/format.ts';
import { plansAmong } from '../../../src/planning/plan-file/file-names.ts';
import { readPlan } from '../../../src/planning/plan-file/read.ts';
import { readPhases } from '../../../src/planning/roadmap/read.ts';
import { PLAN, TASK } from './support.ts';

const [phase] = readPhases('## Phase 2: Sync');
const texts = (values) => values.map(({ text }) => text);
const written = (text) => {
  const plan = {
    ...PLAN,
    objective: text,
    dependsOn: [],
    tasks: [{ ...TASK, action: text, verify: text }, TASK],
  };
  return formatPlans({ phase, folderName: '02-sync', plans: [plan], contextPaths: [] }, 1)[0].text;
};

describe('front matter', () => {
  it.each([
    ['files_modified: [a.ts, "b, c.ts"] # [d.ts]', ['a.ts', 'b, c.ts']],
    ["files_modified:\n  - a.ts # new\n\n  - 'b''s.ts'\nwave: 1", ['a.ts', "b's.ts"]],
    ['files_modified:\n- a.ts\n- C#.md', ['a.ts', 'C#.md']],
    ['files-modified:\n  [\n    a.ts,\n    b.ts,\n  ]', ['a.ts', 'b.ts']],
    [
      'files_modified: [app/[id]/page.tsx, app/[[...all]]/x.ts]',
      ['app/[id]/page.tsx', 'app/[[...all]]/x.ts'],
    ],
    ['files_modified: a.ts', ['a.ts']],
    ['  files_modified:\n    - a.ts\n  must_haves:\n    files_modified: [b.ts]', ['a.ts']],
    ['  wave: 1\nfiles_modified: [a.ts]\nmust_haves:\n  files_modified: [b.ts]', ['a.ts']],
    ['notes: |\n  ---\nfiles_modified: [a.ts]', ['a.ts']],
    ['files_modified: none', []],
    [
      'title: "a "stray" quote: here\nfiles_modified: [a.ts]\nmust_haves:\n  files_modified: [b.ts]',
      ['a.ts'],
    ],
  ])('reads %j', (yaml, files) => {
    expect(texts(readPlan(`---\n${yaml}\n---\n`).filesModified)).toEqual(files);
  });

  it('gives the place of each value, with any line ends and after a title', () => {
    const plan = readPlan('\ufeff# Plan\r\n\r\n---\r\nwave: "2"\r\ndepends_on: [01, "02-02"]\r\n---');
    expect(plan).toMatchObject({ wave: 2, requirements: undefined });
    expect(plan.dependsOn[1]).toEqual({ text: '02-02', line: 4, start: 17, end: 24 });
  });
});

describe('tasks', () => {
  it('are read with their lines, and tags in comments, sentences and actions are text', () => {
    const { tasks } = readPlan(`Each <task> is small.
<!--
<task type="auto"><name>Dropped</name></task>
-->
<task type="auto" tdd="true">
  <files>pom.xml (new), \`a.java\`</files>
  <action>Set <name>app</name> and <verify>x</verify></action>
  <n>Build</n>
  <verify>
    <automated>cd app &amp;&amp; mvn test 2>&1</automated>
  </verify>
</task>
<task type='checkpoint:human-verify'><what-built>A page</what-built><how-to-verify>Open it</how-to-verify>
<task name="Later"><verify><automated>MISSING — Wave 0 writes it</automated></verify></task>`);
    expect(tasks).toMatchObject([
      {
        name: 'Build',
        files: ['pom.xml', 'a.java'],
        line: 4,
        endLine: 11,
        verify: { automated: ['cd app && mvn test 2>&1'], line: 8 },
      },
      { type: 'checkpoint:human-verify', name: 'A page', verify: { text: 'Open it' }, endLine: 12 },
      { type: 'auto', name: 'Later', verify: { automated: [] } },
    ]);
  });

  it('are read from headings where there are no tags', () => {
    const plan =
      '## Task 1: Log\n**Files:** `a.py`\n\n**Verify:**\n```\n# all\npytest\n```\n## Task 2\nDo it\n## Notes';
    expect(readPlan(plan).tasks).toMatchObject([
      { name: 'Task 1: Log', files: ['a.py'], verify: { text: '```\n# all\npytest\n```', line: 3 } },
      { action: 'Do it', verify: undefined, line: 8, endLine: 9 },
    ]);
  });

  it.each(['<task>\n', '<task><name>', '\n<!--', '<task><verify><automated>', '---\na: [\n', ' '])(
    'gets through 200 KB of %j',
    (unit) => {
      const filler = unit.repeat(200_000 / unit.length);
      expect(readPlan(`---\nwave: 1\n---\n${filler}`).wave).toBe(1);
    },
  );
});

describe('escaping', () => {
  it('leaves code and commands as they are', () => {
    const text = "Return Promise<Task[]>, then grep '<form' a.html && test 1 <b";
    expect(written(text)).toContain(`<verify>${text}</verify>`);
  });

  it('gives back any text as it was meant', () => {
    const pieces = [
      '<',
      '</',
      '&lt;',
      '&amp;',
      'lt;',
      'task',
      'verify',
      'name',
      'form',
      '>',
      '\n',
      '\\',
      '---',
    ];
    const text = fc
      .array(fc.constantFrom(...pieces, '<!--', '-->', '<automated>', '</task>', '<n>'), { maxLength: 12 })
      .map((parts) => `a${parts.join('')}z`);
    fc.assert(
      fc.property(text, (meant) => {
        expect(readPlan(written(meant))).toMatchObject({
          objective: meant,
          tasks: [{ action: meant, verify: { text: meant } }, { action: TASK.action }],
        });
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  it('reads a released plan, in which every tag was escaped', () => {
    const files = JSON.parse(
      readFileSync(new URL('../../released/0.1.0/project.json', import.meta.url), 'utf8'),
    );
    const released = files['.planning/phases/02-sync/02-01-PLAN.md'];
    const plan = readPlan(released.replace(/<verify>.*</, "<verify>grep '&lt;form &amp;' a.html<"));
    expect([plan.wave, plan.tasks[0].verify.text]).toEqual([1, "grep '<form &amp;' a.html"]);
  });
});

describe('the names of plans', () => {
  const found = (names) =>
    plansAmong(names.split(' '), phase)
      .map(({ number, isExecuted }) => `${number}${isExecuted ? '✓' : ''}`)
      .join(' ');

  it.each([
    ['02-10-PLAN.md 02-02-PLAN.md 02-02-SUMMARY.md', '2✓ 10'],
    ['02-PLAN.md 02-SUMMARY.md', '1✓'],
    ['PLAN.md SUMMARY.md', '1✓'],
    ['PLAN.md 02-01-SUMMARY.md', '1✓'],
    ['PLAN-01-x.md PLAN-02-y.md SUMMARY-02.md', '1 2✓'],
    ['01-PLAN.md 02-PLAN.md 02-SUMMARY.md', '1 2✓'],
    ['02-01-log-PLAN.md 02-02-PLAN-merge.md 02-PLAN-03.md 02-01-SUMMARY.md', '1✓ 2 3'],
    ['CK-02-04-PLAN.md 02-05-plan.md 02-05-PLAN-SUMMARY.md', '4 5✓'],
    ['02-01-PLAN.md 02-02-PLAN.md 02-two-way-sync-02-SUMMARY.md', '1 2✓'],
    ['02-03a-PLAN.md 02-03b-PLAN.md 02-03a-SUMMARY.md', '3✓ 3'],
    ['02-PLAN-CHECK.md 02-01-PLAN-REVIEW.md PLANNING.md 02-01-PLAN.old.md 02-CONTEXT.md 02-01-PLAN.md~', ''],
  ])('%s', (names, expected) => {
    expect(found(names)).toBe(expected);
  });
});
