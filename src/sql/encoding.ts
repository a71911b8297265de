/** PostgreSQL's client encodings: how long each character is, and what it means. */
import { isUtf8 } from 'node:buffer';

interface Encoding {
  /** Its name for `TextDecoder`. Without one, characters beyond ASCII read as distinct placeholders. */
  readonly label?: string;
  /** The length of the character at `index`, whose first byte is above 127. */
  readonly width?: (bytes: Buffer, index: number) => number;
}

const two = (): number => 2;
const euc = (bytes: Buffer, index: number): number => (bytes[index] === 0x8f ? 3 : 2);
const shiftJis = (bytes: Buffer, index: number): number => (bytes[index]! >= 0xa1 && bytes[index]! <= 0xdf ? 1 : 2);

const SINGLE_BYTE: Readonly<Record<string, string>> = {
  LATIN1: 'latin1',
  LATIN2: 'iso-8859-2',
  LATIN3: 'iso-8859-3',
  LATIN4: 'iso-8859-4',
  LATIN5: 'iso-8859-9',
  LATIN6: 'iso-8859-10',
  LATIN7: 'iso-8859-13',
  LATIN8: 'iso-8859-14',
  LATIN9: 'iso-8859-15',
  KOI8R: 'koi8-r',
  KOI8U: 'koi8-u',
  WIN866: 'ibm866',
};

const MULTI_BYTE: Readonly<Record<string, Encoding>> = {
  SJIS: { label: 'shift_jis', width: shiftJis },
  SHIFT_JIS_2004: { label: 'shift_jis', width: shiftJis },
  EUC_JP: { label: 'euc-jp', width: euc },
  EUC_JIS_2004: { label: 'euc-jp', width: euc },
  EUC_KR: { label: 'euc-kr', width: euc },
  EUC_CN: { label: 'gbk', width: two },
  EUC_TW: { width: (bytes, index) => (bytes[index] === 0x8e ? 4 : euc(bytes, index)) },
  JOHAB: { width: euc },
  UHC: { label: 'euc-kr', width: two },
  BIG5: { label: 'big5', width: two },
  GBK: { label: 'gbk', width: two },
  GB18030: {
    label: 'gb18030',
    width: (bytes, index) => (bytes[index + 1]! >= 0x30 && bytes[index + 1]! <= 0x39 ? 4 : 2),
  },
};

const decoders = new Map<string, (bytes: Buffer) => string>();

function decoderFor(name: string): (bytes: Buffer) => string {
  let decode = decoders.get(name);
  if (!decode) {
    const label = MULTI_BYTE[name]?.label ?? SINGLE_BYTE[name] ?? name.replace('WIN', 'windows-').replaceAll('_', '-');
    try {
      const decoder = new TextDecoder(name === 'UTF8' ? 'latin1' : label);
      decode = (bytes) => decoder.decode(bytes);
    } catch {
      decode = () => '';
    }
    decoders.set(name, decode);
  }
  return decode;
}

/** SQL_ASCII says nothing about bytes above 127, and in practice they are UTF-8. */
export const readsAsUtf8 = (bytes: Buffer, encoding: string): boolean =>
  (encoding === 'UTF8' || encoding === 'SQL_ASCII') && isUtf8(bytes);

/** Calls `visit` with the extent and the meaning of each character beyond ASCII, in a text that is not UTF-8. */
export function forEachWideCharacter(
  bytes: Buffer,
  encoding: string,
  visit: (start: number, end: number, character: string) => void,
): void {
  const width = MULTI_BYTE[encoding]?.width;
  const decode = decoderFor(encoding);
  const known = new Map<number, string>();
  for (let start = 0; start < bytes.length; start++) {
    if (bytes[start]! < 0x80) continue;
    const end = Math.min(start + (width?.(bytes, start) ?? 1), bytes.length);
    const number = bytes.readUIntBE(start, end - start);
    let character = known.get(number);
    if (character === undefined) {
      character = decode(bytes.subarray(start, end));
      // It must stay one letter, whatever the decoder made of it: a stray backslash would change how the text lexes.
      if (!/^[^\0-\x7f\ufffd]$/u.test(character)) character = String.fromCodePoint(0xf0000 + (number % 0xfffe));
      known.set(number, character);
    }
    visit(start, end, character);
    start = end - 1;
  }
}

export function toUtf8(bytes: Buffer, encoding: string): Buffer {
  if (readsAsUtf8(bytes, encoding)) return bytes;
  let text = '';
  let copied = 0;
  forEachWideCharacter(bytes, encoding, (start, end, character) => {
    text += bytes.toString('latin1', copied, start) + character;
    copied = end;
  });
  return Buffer.from(text + bytes.toString('latin1', copied));
}
