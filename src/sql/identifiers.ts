/** The words that cannot be a bare column name: PostgreSQL's reserved keywords, and those reserved for types and functions. */
const RESERVED = new Set(
  `all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate collation
  column concurrently constraint create cross current_catalog current_date current_role current_schema current_time
  current_timestamp current_user default deferrable desc distinct do else end except false fetch for foreign freeze
  from full grant group having ilike in initially inner intersect into is isnull join lateral leading left like limit
  localtime localtimestamp natural not notnull null offset on only or order outer overlaps placing primary references
  returning right select session_user similar some symmetric system_user table tablesample then to trailing true union
  unique user using variadic verbose when where window with`.split(/\s+/),
);

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** As a person would write it. */
export const spellName = (name: string): string =>
  /^[a-z_][a-z\d_$]*$/.test(name) && !RESERVED.has(name) ? name : quote(name);

/** In ASCII alone, which means the same in every client encoding. */
export function spellNameInAscii(name: string): string {
  if (/^[ -~]*$/.test(name)) return quote(name);
  const escape = (character: string): string => `\\+${character.codePointAt(0)!.toString(16).padStart(6, '0')}`;
  return `U&${quote(name.replace(/[^ -[\]-~]/gu, escape))}`;
}

/** Reads a setting such as `"$user", public`, folding the names that are not quoted. */
export function readNameList(list: string): string[] {
  return [...list.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
}
