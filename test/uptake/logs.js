import { statSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch.js';

export const SHIBBOLETH = 'shibboleth/3.4.1 OpenSAML/3.2.1 XMLTooling/3.2.3';

/** A line in the combined format. `time` is ISO text in the zone `zone`, and `more` follows the User-Agent. */
export function combined(address, time, fields = {}) {
  const { path = '/all.xml', status = 304, bytes = 0, agent = SHIBBOLETH } = fields;
  const { method = 'GET', zone = '+0000', more = '' } = fields;
  const [, day, month, year, clock] = new Date(`${time}Z`).toUTCString().split(' ');
  return `${address} - - [${day}/${month}/${year}:${clock} ${zone}] "${method} ${path} HTTP/1.1" ${status} ${bytes} "-" "${agent}"${more}`;
}

export function logFile(lines) {
  return join(scratch({ 'access.log': `${lines.join('\n')}\n` }), 'access.log');
}

export function sizeOf({ folder }, name = 'all.xml') {
  return statSync(join(folder, name)).size;
}
