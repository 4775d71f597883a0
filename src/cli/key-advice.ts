import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type KeyUri, parseKeyUri, TOKEN_ATTRIBUTES } from '../signer/token/uri.js';
import { NEXT_STEP } from './cert-lines.js';

/** What signer.yaml still lacks for a new key, which goes by each of `uris`. */
export async function adviceOnListing(
  named: string | undefined,
  uris: readonly string[],
  certificate: string,
): Promise<string> {
  const signer = named ?? ['signer.yaml'].find(existsSync);
  if (signer === undefined) return NEXT_STEP;
  const { readSignerConfiguration } = await import('../signer/configuration.js');
  const names = uris.map(parseKeyUri);
  const listed = readSignerConfiguration(signer).keys.find(({ uri }) => fits(uri, names));
  if (!listed) return NEXT_STEP;
  return resolve(listed.certificate) === resolve(certificate)
    ? `${signer} already lists this key and its certificate.`
    : `${signer} already lists this key. Next, name ${certificate} as its certificate there.`;
}

function fits(listed: string, names: readonly KeyUri[]): boolean {
  let uri: KeyUri;
  try {
    uri = parseKeyUri(listed);
  } catch {
    // The key has been made, and a fault in another's URI must not hide that.
    return false;
  }
  const { token, object, id } = uri;
  return (
    (object === undefined || names.some((name) => name.object === object)) &&
    (id === undefined || names.some((name) => name.id?.equals(id))) &&
    TOKEN_ATTRIBUTES.every(
      (key) => token[key] === undefined || names.some((name) => name.token[key] === token[key]),
    )
  );
}
