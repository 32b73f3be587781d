import * as v from 'valibot';
import type { Editor } from '../../test/support/editor.ts';
import { type Figure, judged, median, type RunOptions, spread } from '../figures.ts';
import { untilIdle } from '../idle-machine.ts';

const RecordsSchema = v.object({
  marks: v.array(v.object({ name: v.string(), startTime: v.number() })),
  report: v.string(),
});
type Records = v.InferOutput<typeof RecordsSchema>;

const IDS = { own: 'specflow.specflow', empty: 'specflow-bench.empty' };

/** The extension host's marks, and the text of "Developer: Startup Performance". */
async function readRecords(editor: Editor): Promise<Records> {
  const records = await editor.evaluate(async ({ commands, extensions, workspace, Uri }, ids) => {
    for (const id of ids) await extensions.getExtension(id)?.activate();
    await commands.executeCommand('perfview.show');
    const report = await workspace.openTextDocument(
      Uri.from({ scheme: 'perf', path: 'Startup Performance' }),
    );
    const isWhole = (): boolean => ids.every((id) => report.getText().includes(`| ${id} `));
    for (let look = 0; look < 300 && !isWhole(); look++) await new Promise((wake) => setTimeout(wake, 100));
    return { marks: Reflect.get(globalThis, 'MonacoPerformanceMarks').getMarks(), report: report.getText() };
  }, Object.values(IDS));
  return v.parse(RecordsSchema, records);
}

/**
 * Loading the code plus the call of `activate`, in whole milliseconds. VS Code's own total will not do, as it
 * includes whatever other extensions did meanwhile.
 */
function activationMs({ marks, report }: Records, id: string): number {
  const [from, to] = ['will', 'did'].map(
    (when) => marks.find(({ name }) => name === `code/extHost/${when}LoadExtensionCode/${id}`)?.startTime,
  );
  // The columns are Extension, Eager, Load Code and Call Activate.
  const call = report
    .split('\n')
    .find((line) => line.startsWith(`| ${id} `))
    ?.split('|')[4];
  const ms = Number(to) - Number(from) + Number(call);
  if (Number.isNaN(ms)) throw new Error(`VS Code did not record the activation of ${id}.`);
  return ms;
}

function isPlanningLoaded(editor: Editor): Promise<boolean> {
  return editor.evaluate(() => {
    const { cache } = process.getBuiltinModule('module').createRequire(process.execPath);
    return Object.keys(cache).some((path) => path.endsWith('planning.lazy.cjs'));
  });
}

/** Each reload starts a new extension host, in which both extensions activate. */
export async function measureActivation(editor: Editor, { quick }: RunOptions): Promise<Figure[]> {
  const own: number[] = [];
  const empty: number[] = [];
  let loadsEarly = false;
  for (let round = 0; round < (quick ? 1 : 21); round++) {
    await editor.tidy();
    await untilIdle();
    await editor.reload();
    // Watching the page takes CPU, so it is left alone until it has started.
    await untilIdle();
    await editor.statusBarItem().filter({ hasText: 'Pro' }).waitFor();
    const records = await readRecords(editor);
    own.push(activationMs(records, IDS.own));
    empty.push(activationMs(records, IDS.empty));
    loadsEarly ||= await isPlanningLoaded(editor);
  }
  // A phase that the roadmap lacks loads the code, and does no more.
  void editor.executeCommand('specflow.planPhase', '9').catch(() => {});
  await editor.notification('has no phase').waitFor();
  const isLazy = !loadsEarly && (await isPlanningLoaded(editor));

  const beyond = own.map((ms, round) => ms - (empty[round] ?? Number.NaN));
  return [
    judged(
      'Activation beyond an empty extension',
      spread(beyond, 0, ' ms'),
      'under 15 ms',
      median(beyond) < 15,
    ),
    { what: 'Activation of the empty extension', value: spread(empty, 0, ' ms') },
    judged('Planning code is loaded', isLazy ? 'on first use' : 'at another time', 'on first use', isLazy),
  ];
}
