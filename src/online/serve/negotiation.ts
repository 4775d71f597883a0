import { METADATA_TYPE } from './routes.js';

/** The most specific range that matches decides (RFC 9110, 12.5.1). */
export function acceptsMetadata(accept: string | undefined): boolean {
  if (!accept) return true;
  const weights = weightsIn(accept);
  return (
    (weights.get(METADATA_TYPE) ?? weights.get('application/*') ?? weights.get('*/*') ?? 0) > 0
  );
}

export function acceptsGzip(acceptEncoding = ''): boolean {
  return (weightsIn(acceptEncoding).get('gzip') ?? 0) > 0;
}

function weightsIn(header: string): Map<string, number> {
  return new Map(
    header
      .toLowerCase()
      .split(',')
      .map((item) => [
        item.split(';', 1)[0]?.trim() ?? '',
        Number(/;\s*q=([\d.]+)/.exec(item)?.[1] ?? 1),
      ]),
  );
}
