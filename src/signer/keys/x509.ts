// @peculiar/x509 fails to load unless this comes first.
import 'reflect-metadata';

export * from '@peculiar/x509';
