/** What shows as nothing or as a space, other than XML's own white space. U+2800 is the blank of Braille. */
const INVISIBLE = /(?![ \t\n\r])[\p{Cc}\p{Cf}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/gu;

function codePointOf(character: string): string {
  return `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** The first, as in `U+200B`. */
export function invisibleIn(text: string): string | undefined {
  const index = /[^ -~]/.test(text) ? text.search(INVISIBLE) : -1;
  return index < 0 ? undefined : codePointOf(text.slice(index, index + 2));
}

export function withInvisiblesNamed(text: string): string {
  return text.replace(INVISIBLE, (character) => `<${codePointOf(character)}>`);
}
