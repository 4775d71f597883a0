/**
 * A request's hash for reading aloud: four lettered parts of ten digits, 133 bits in all. Digits sound apart in every
 * language, where B, C, D and E do not.
 */
export function spokenParts(hash: string): { readonly label: string; readonly digits: string }[] {
  return ['A', 'B', 'C', 'D'].map((label, index) => {
    const number = BigInt(`0x${hash.slice(index * 16, index * 16 + 16)}`) % 10_000_000_000n;
    return {
      label,
      digits: String(number)
        .padStart(10, '0')
        .replace(/^\d{5}/, '$& '),
    };
  });
}

export function spokenCode(hash: string): string {
  return spokenParts(hash)
    .map(({ label, digits }) => `${label} ${digits}`)
    .join('  ');
}
