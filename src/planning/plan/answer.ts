import * as v from 'valibot';

export const TextSchema = v.pipe(v.string(), v.trim(), v.nonEmpty('must not be empty'));
export const ListSchema = v.pipe(v.array(TextSchema), v.minLength(1, 'must not be empty'));

/** Positions, from 1, of earlier items of the same list. */
export const DependsOnSchema = v.optional(v.array(v.pipe(v.number(), v.integer(), v.minValue(1))), []);

/** One to `max` items, each of which depends only on earlier ones. `noun` names an item in the messages. */
export function orderedListSchema<Item extends { dependsOn: number[] }>(
  item: v.GenericSchema<unknown, Item>,
  noun: 'phase' | 'plan',
  max: number,
): v.GenericSchema<unknown, Item[]> {
  return v.pipe(
    v.array(item),
    v.minLength(1, `must hold a ${noun}`),
    v.maxLength(max, `must hold at most ${max} ${noun}s`),
    v.check(
      (items) => items.every(({ dependsOn }, index) => dependsOn.every((position) => position <= index)),
      `dependsOn may only name earlier ${noun}s`,
    ),
  );
}

/** The object in a model's answer, or what is wrong with it. `firstKey` tells it from braces in remarks. */
export function readAnswer<T>(
  answer: string,
  schema: v.GenericSchema<unknown, T>,
  firstKey: string,
): { value: T } | { problem: string } {
  const json = findJson(answer, firstKey);
  if (json === undefined) return { problem: 'it held no complete JSON object' };
  const result = v.safeParse(schema, json, { abortPipeEarly: true });
  if (result.success) return { value: result.output };
  const problems = result.issues
    .slice(0, 3)
    .map((issue) => `${v.getDotPath(issue) ?? 'answer'}: ${issue.message}`);
  return { problem: problems.join('; ') };
}

/** Models wrap their JSON in a code fence, in remarks, or after their reasoning. */
function findJson(answer: string, firstKey: string): unknown {
  const text = answer.trimStart().startsWith('<think>')
    ? answer.slice(answer.indexOf('</think>') + 1)
    : answer;
  for (const start of [text.search(new RegExp(`\\{\\s*"${firstKey}"`)), text.indexOf('{')]) {
    const fenceEnd = text.indexOf('\n```', start);
    for (const end of [text.lastIndexOf('}'), text.lastIndexOf('}', fenceEnd)]) {
      try {
        return JSON.parse(text.slice(start, end + 1));
      } catch {
        // The next candidate may be the whole object.
      }
    }
  }
  return undefined;
}
