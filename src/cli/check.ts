import { Refusal, UsageError } from '../core/base/errors.js';
import { counted, nearest, visibleJson } from '../core/base/text.js';
import { type Finding, PROFILES } from '../core/formats/findings.js';
import { defineCommand } from './command.js';
import { countByRule, countLines, findingLines, tally, waiverLines } from './finding-lines.js';
import { THREADS } from './options.js';

const MOST_REPAIRS_LISTED = 50;
const NEEDS_CONFIGURATION = [
  'who registered each entity',
  'compromised keys',
  "the federation's own profile, rules, waivers, edits and module",
];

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
    summary: { type: 'boolean', describe: 'Show only the count for each rule', conflicts: 'sarif' },
    rule: { type: 'string', describe: "Show only this rule's findings" },
    severity: {
      choices: ['error', 'warning', 'repair'] as const,
      describe: 'Show only findings of this severity',
    },
    sarif: { type: 'boolean', describe: 'Print the findings as SARIF', conflicts: 'json' },
    ...THREADS,
  },
  examples: [
    ['check new-idp.xml', "A registrant's file, before it goes into the registry"],
    ['check entities -c fedsign.yaml --sarif > findings.sarif', 'The whole registry, in CI'],
    ['check feed.xml -c fedsign.yaml --source edugain --summary', 'An import, on one screen'],
  ],
  async run(args, { clock, env, observer }) {
    const { paths, profile, config, source, sarif, threads, summary, rule, severity } = args;
    const { checkMetadata } = await import('../online/validation/check.js');
    const configuration =
      config === undefined
        ? undefined
        : (await import('../online/configuration/configuration.js')).readConfiguration(config);
    // An operator's module has rules of its own, under any names.
    if (rule !== undefined && configuration?.module === undefined) await refuseUnknown(rule);
    const checked = await checkMetadata(paths, {
      profile,
      configuration: config,
      source,
      threads,
      clock,
      env,
      observer,
    });
    const { files, entities, errors } = checked;
    const findings = checked.findings.filter(
      (one) => (rule ?? one.rule) === one.rule && (severity ?? one.severity) === one.severity,
    );
    const counts = countByRule(findings);
    const isImport = configuration?.sources.find(({ name }) => name === source)?.kind === 'import';
    const notChecked = configuration ? [] : NEEDS_CONFIGURATION;
    const listed =
      rule === undefined && severity === undefined ? withoutManyRepairs(findings) : findings;
    return {
      data: { ...checked, findings, counts, notChecked },
      lines: [
        ...(summary ? [] : findingLines(listed)),
        ...(summary || isImport ? [] : waiverLines(findings, clock())),
        ...(configuration
          ? []
          : [`Not checked without -c fedsign.yaml: ${notChecked.join('; ')}.`]),
        ...countLines(counts),
        `${counted(entities, 'entity')} in ${counted(files, 'file')}: ${tally(checked.findings)}`,
      ],
      raw: sarif
        ? `${visibleJson((await import('../online/validation/sarif.js')).toSarif(findings), 2)}\n`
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

function withoutManyRepairs(findings: readonly Finding[]): readonly Finding[] {
  const others = findings.filter(({ severity }) => severity !== 'repair');
  return findings.length - others.length > MOST_REPAIRS_LISTED ? others : findings;
}

async function refuseUnknown(rule: string): Promise<void> {
  const { RULES } = await import('../online/checks/catalogue.js');
  if (RULES.has(rule)) return;
  throw new UsageError(
    'usage',
    `There is no rule "${rule}". The nearest is "${nearest(rule, RULES.keys())}".`,
  );
}
