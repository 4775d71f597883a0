import { counted } from '../core/base/text.js';
import { describeRoles } from '../core/entities/changes.js';
import type { Migration } from '../online/migrations/migration-advice.js';
import type { Observed } from '../online/uptake/report.js';
import { defineCommand } from './command.js';
import { CONFIGURATION, LOGS } from './options.js';
import type { Line } from './terminal.js';

export const migrationsCommand = defineCommand({
  usage: 'migrations [entity]',
  describe: 'Changes of entity keys in flight, and the next step of each',
  readsStandardInput: true,
  options: {
    entity: { type: 'string', describe: 'Only this entityID' },
    ...CONFIGURATION,
    ...LOGS,
  },
  examples: [
    ['migrations https://idp.example.org/idp', 'Whether this IdP can switch to its new key yet'],
  ],
  async run({ entity, config, logs }, { clock, observer }) {
    const { listMigrations, observeMigrations } = await import(
      '../online/migrations/migrations.js'
    );
    const { observedLines } = await import('./uptake-lines.js');
    const options = { configuration: config, entityID: entity, clock, observer };
    const migrations: readonly (Migration & { observed?: Observed })[] = logs
      ? await observeMigrations({ ...options, logs })
      : listMigrations(options);
    return {
      data: { migrations },
      lines: [
        ...migrations.flatMap(({ observed, ...migration }) => [
          ...migrationLines(migration),
          ...(observed ? observedLines(observed, 'this change').map((line) => `    ${line}`) : []),
        ]),
        `${counted(migrations.length, 'key change')} in flight`,
      ],
    };
  },
});

function migrationLines(migration: Migration): Line[] {
  const { entityID, own, roles, use, stage, oldKeys, newKeys } = migration;
  const { probably, certainly, nextStep } = migration;
  return [
    {
      text: `- ${entityID} (${own ? 'ours, ' : ''}${describeRoles(roles)}), ${use} key: ${stage}`,
      tone: 'bold',
    },
    ...oldKeys.map((key) => `    old ${key}`),
    ...newKeys.map((key) => `    new ${key}`),
    `    propagated probably by ${probably}, certainly by ${certainly}`,
    `    ${nextStep}`,
  ];
}
