import { type IdFinder, readDependencies } from './dependencies.ts';
import type { TextLine } from './markdown.ts';
import { ID_PATTERN, type ListedPlan, type Phase, type PhaseDetails } from './phase.ts';
import { requirementIds } from './requirements.ts';
import { PHASE_WORD, readStatus, splitCheckbox, toHalfWidth } from './title.ts';

const LABELS = {
  goal: /^(?:(?:phase )?goals?|objectives?|ziel|objectif|objetivo|obiettivo|meta|doel|cel|cíl|mål|amaç|hedef|tujuan|mục tiêu|цель|мета|目标|目標|目的|ゴール|목표)$/,
  /** Stands in for a goal. */
  purpose: /^(?:purpose|aim|outcome|description)$/,
  dependsOn:
    /^(?:depends(?: (?:up)?on)?|dependenc(?:y|ies)|blocked by|prerequisites?|requires|depende de|dépend de|abhängig von|зависит от|依赖于?|依存|의존성?)$/,
  requirements:
    /^(?:(?:mapped |key )?(?:requirements?|reqs?)(?: covered| addressed| mapped| ids?)?|covers|requisitos|exigences|anforderungen|требования|需求|要件|요구 ?사항)$/,
  successCriteria:
    /^(?:(?:success|acceptance|exit|done|completion) criteria|success|acceptance|done when|definition of done|criterios de éxito|critérios de sucesso|critères de succès|erfolgskriterien|критерии успеха|成功标准|验收标准|成功基準|성공 기준)$/,
  plans: /^(?:plans?|计划)$/,
  status: /^(?:status|estado|statut|статус|状态)$/,
};
export type Field = keyof typeof LABELS;
/** `intro` is the first paragraph, where that has no label. */
export type FieldValues = Partial<Record<Field | 'intro', string[]>>;

const LABEL = /^[^\p{L}\d[]{0,4}(\p{L}[\p{L} ]{0,30}?)(?: ?\([^()]{0,80}\))?(?: ?(:)| [-–—] |$)/u;
export const PLAN_ID = new RegExp(
  String.raw`^(?:plan )?(?!\d{4}-\d\d-\d\d)(${ID_PATTERN}(?:-\d{1,3}){1,2})(?:-PLAN(?:\.md)?)?\b[ :：–—-]*`,
  'i',
);
const OWN_PHASE = new RegExp(`^${PHASE_WORD} ?${ID_PATTERN}[ :–—-]+(?=[\\p{L} ]+:?$)`, 'iu');
const PLACEHOLDER = /^\W*(?:tbd\b|tba\b|todo\W*$|to be (?:determined|defined|planned)\b)|^\[[^\]]*\]$/i;

export function fieldNamed(label: string): Field | undefined {
  const name = label.toLowerCase();
  return (Object.keys(LABELS) as Field[]).find((field) => LABELS[field].test(name));
}

/** Sorts the lines under a phase's title by the label that they follow. */
export function collectFields(lines: TextLine[]): { fields: FieldValues; fieldLines: Phase['fieldLines'] } {
  const fieldLines: Phase['fieldLines'] = {};
  const fields: FieldValues = {};
  let values: string[] | undefined;
  let labelDepth = 0;
  let isIntro = true;
  let wasInTable = false;
  for (const written of lines) {
    const line = withoutOwnPhase(written);
    isIntro &&= line.kind === 'text';
    // A table right under a label holds its values, and one further down has labels of its own.
    const isInTable: boolean =
      line.kind === 'table-header' ? values?.length === 0 : wasInTable && line.kind === 'table-row';
    wasInTable = isInTable;
    if (isInTable) {
      if (line.kind === 'table-row') values?.push(line.text);
      continue;
    }
    const start = toHalfWidth(line.text.slice(0, 130));
    const match = matchLabel(start, line.boldEnd);
    const isOtherLabel =
      match?.[2] && (line.boldEnd > 0 || (line.wrapped && /^[A-Z]\w*(?: \w+)?:/.test(start)));
    const field = match?.[1] ? fieldNamed(match[1]) : undefined;
    const isUnderLabel =
      values !== undefined && values !== fields.intro && line.kind === 'item' && line.depth > labelDepth;
    if (match && field && !(isUnderLabel && line.boldEnd === 0)) {
      // The first goal is the phase's own; a later one belongs to one of its plans.
      values = field === 'plans' ? (fields.plans ?? []) : [];
      fields[field] ??= values;
      fieldLines[field] ??= line.line;
      labelDepth = line.kind === 'heading' ? 0 : line.depth;
      const value = line.text.slice(match[0].length).trim();
      if (value) values.push(value);
    } else if (line.kind === 'item' && PLAN_ID.test(splitCheckbox(line.text).rest)) {
      values = fields.plans ?? [];
      fields.plans = values;
      values.push(line.text);
    } else if (line.kind === 'heading' || (isOtherLabel && !isUnderLabel)) {
      values = undefined;
    } else if (line.wrapped && values?.length && !/^\d+[.)] /.test(line.text)) {
      values[values.length - 1] += ` ${line.text}`;
    } else if (isUnderLabel || line.wrapped || values?.length === 0) {
      values?.push(line.text.replace(/^\d+[.)] /, ''));
    } else if (isIntro && !fields.intro && line.boldEnd === 0 && !match?.[2] && !line.text.endsWith(':')) {
      values = [line.text];
      fields.intro = values;
    } else if (values !== fields.plans) {
      values = undefined;
    }
  }
  return { fields, fieldLines };
}

/** "Phase 2 Success Criteria" as "Success Criteria". */
function withoutOwnPhase(line: TextLine): TextLine {
  const length = line.kind === 'item' ? 0 : (OWN_PHASE.exec(line.text)?.[0].length ?? 0);
  return length > 0
    ? { ...line, text: line.text.slice(length), boldEnd: Math.max(0, line.boldEnd - length) }
    : line;
}

/** A label ends at a colon or a dash, or else with its bold run. */
function matchLabel(text: string, boldEnd: number): RegExpExecArray | null {
  const match = LABEL.exec(text);
  return match?.[2] || boldEnd === 0 || (match && fieldNamed(match[1] ?? ''))
    ? match
    : LABEL.exec(text.slice(0, boldEnd));
}

export function readDetails(fields: FieldValues, looseIdsIn?: IdFinder): PhaseDetails {
  return {
    goal: fields.goal?.[0] || fields.purpose?.[0] || fields.intro?.[0] || null,
    dependsOn: [...new Set((fields.dependsOn ?? []).flatMap((text) => readDependencies(text, looseIdsIn)))],
    requirements: [...new Set((fields.requirements ?? []).flatMap(readRequirements))],
    successCriteria: (fields.successCriteria ?? []).map((text) => splitCheckbox(text).rest).filter(Boolean),
    plans: joinPlans((fields.plans ?? []).flatMap(readPlan)),
  };
}

/** Whether the count reads `3/3`, or every listed plan is ticked, or with no plans every task. */
export function isWorkDone(fields: FieldValues, plans: ListedPlan[], body: TextLine[]): boolean {
  const count = /^([1-9]\d{0,2})\/\1\b(.*)/.exec(fields.plans?.[0] ?? '');
  if (count && (plans.length === 0 || /complete|done/i.test(count[2] ?? ''))) return true;
  if (plans.length > 0) return plans.every((plan) => plan.done);
  const boxes = body.flatMap(({ kind, text }) =>
    kind === 'item' && !fields.dependsOn?.includes(text) ? (splitCheckbox(text).ticked ?? []) : [],
  );
  return boxes.length > 0 && boxes.every(Boolean);
}

function readRequirements(value: string): string[] {
  // A remark may name the requirements of other phases.
  const text = value.replace(/[(（][^()（）]*[)）]/g, '').trim();
  if (/^\W*(?:tbd|none|nothing|n\/a|no new)\b/i.test(text || value)) return [];
  const ids = [text, value].map(requirementIds).find((found) => found.length > 0);
  if (ids || !text) return ids ?? [];
  return value
    .replace(/^\[|\]$/g, '')
    .split(/[,;，、；]/)
    .map((text) => text.trim())
    .filter((text) => text && !/^(?:tbd|none|n\/a|[-–—])(?: |$)/i.test(text));
}

/** A list and a table may both name a plan. */
function joinPlans(plans: ListedPlan[]): ListedPlan[] {
  return [...Map.groupBy(plans, (plan) => plan.id ?? plan).values()].map((same) => ({
    id: same[0]?.id ?? null,
    title: same.find(({ title }) => title)?.title ?? '',
    done: same.some(({ done }) => done),
  }));
}

function readPlan(value: string): ListedPlan[] {
  const { ticked, rest } = splitCheckbox(value);
  const numbered = PLAN_ID.exec(rest);
  const title = rest.slice(numbered?.[0].length ?? 0);
  const isKept = numbered && ticked;
  if (!isKept && (PLACEHOLDER.test(title) || (!numbered && ticked === undefined))) return [];
  return [{ id: numbered?.[1] ?? null, title, done: ticked ?? readStatus(title.slice(-2)) ?? false }];
}
