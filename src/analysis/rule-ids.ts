export const RULE_IDS = [
  'unordered-limit',
  'ambiguous-order',
  'unordered-distinct-on',
  'unordered-aggregate',
  'unordered-window',
  'discarded-order',
] as const;

export type RuleId = (typeof RULE_IDS)[number];
