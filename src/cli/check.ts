import { Refusal } from '../base/errors.js';
import { counted, visibleJson } from '../base/text.js';
import { PROFILES } from '../formats/findings.js';
import { defineCommand } from './command.js';
import { findingLines, tally } from './finding-lines.js';
import { THREADS } from './options.js';
import { tuneForRules } from './tuning.js';

export const checkCommand = defineCommand({
  usage: 'check <paths..>',
  describe: 'Validate entity files, folders or aggregates',
  options: {
    paths: { type: 'string', array: true, demandOption: true, describe: 'Files and folders' },
    profile: { choices: PROFILES, describe: 'How strictly to judge' },
    config: {
      alias: 'c',
      type: 'string',
      describe: "Apply this configuration's rules, waivers and compromised keys",
    },
    source: {
      type: 'string',
      describe: 'With -c: judge as this source',
      defaultDescription: 'the first registry',
    },
    sarif: { type: 'boolean', describe: 'Print the findings as SARIF', conflicts: 'json' },
    ...THREADS,
  },
  examples: [
    ['check new-idp.xml', "A registrant's file, before it goes into the registry"],
    ['check entities -c fedsign.yaml --sarif > findings.sarif', 'The whole registry, in CI'],
  ],
  async run({ paths, profile, config, source, sarif, threads }, { clock, env, observer }) {
    const { checkMetadata } = await import('../validation/check.js');
    tuneForRules();
    const checked = await checkMetadata(paths, {
      profile,
      configuration: config,
      source,
      threads,
      clock,
      env,
      observer,
    });
    const { files, entities, errors, findings } = checked;
    return {
      data: checked,
      lines: [
        ...findingLines(findings),
        `${counted(entities, 'entity')} in ${counted(files, 'file')}: ${tally(findings)}`,
      ],
      raw: sarif
        ? `${visibleJson((await import('../rules/sarif.js')).toSarif(findings), 2)}\n`
        : undefined,
      failure:
        errors > 0
          ? new Refusal(
              'findings',
              `Found ${counted(errors, 'error')}. Each finding says what to change.`,
            )
          : undefined,
    };
  },
});
