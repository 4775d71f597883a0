import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { softwareKey } from '../support/keys.js';
import { keyInfo } from './examine.js';

const base64Of = (number) => {
  const hex = number.toString(16);
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex').toString('base64');
};

export function rsaValue(modulus, exponent = 65537n) {
  const numbers = `<ds:Modulus>${base64Of(modulus)}</ds:Modulus><ds:Exponent>${base64Of(exponent)}</ds:Exponent>`;
  return `<ds:KeyValue><ds:RSAKeyValue>${numbers}</ds:RSAKeyValue></ds:KeyValue>`;
}

export const ofBits = (bits) => (1n << BigInt(bits - 1)) + 12345n;

/** A number of the form that the flawed library's moduli have: k·M + (65537^a mod M), with M a primorial. */
export function rocaModulus() {
  let primorial = 1n;
  for (let n = 2n; n <= 167n; n++) {
    let divisor = 2n;
    while (n % divisor !== 0n) divisor++;
    if (divisor === n) primorial *= n;
  }
  return (ofBits(2048) / primorial + 1n) * primorial + (65537n ** 1234n % primorial);
}

export function generatedKey(type, options) {
  const spki = generateKeyPairSync(type, options).publicKey.export({ format: 'der', type: 'spki' });
  return keyInfo(
    `<dsig11:DEREncodedKeyValue>${spki.toString('base64')}</dsig11:DEREncodedKeyValue>`,
  );
}

/** A certificate for a P-256 key that `openssl ec` has written with these options. */
export function rewritten(...options) {
  const { keyFile } = softwareKey();
  execFileSync('openssl', ['ec', '-in', keyFile, '-out', `${keyFile}.2`, ...options], {
    stdio: 'pipe',
  });
  return softwareKey({ keyFile: `${keyFile}.2` });
}
