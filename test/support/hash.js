import { hash } from 'node:crypto';

export const sha1 = (data) => hash('sha1', data);
export const sha256 = (data) => hash('sha256', data);
