import type { Command } from './command.js';
import { compromiseCommand } from './compromise.js';
import { migrationsCommand } from './migrations.js';
import { serveCommand } from './serve.js';
import { statusCommand } from './status.js';
import { uptakeCommand } from './uptake.js';
import { withStandardInput } from './uptake-options.js';

export const MONITORING_COMMANDS: readonly Command[] = [
  ...[statusCommand, migrationsCommand, compromiseCommand, uptakeCommand].map(withStandardInput),
  serveCommand,
];
