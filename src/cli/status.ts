import { Refusal } from '../core/base/errors.js';
import { defineCommand } from './command.js';
import { CONFIGURATION } from './options.js';
import { LOGS } from './uptake-options.js';

export const statusCommand = defineCommand({
  usage: 'status',
  describe: 'Verify the current release, and exit 1 if someone must act',
  options: {
    ...CONFIGURATION,
    ...LOGS,
    prometheus: { type: 'boolean', describe: "Print Prometheus's text format", conflicts: 'json' },
    'warn-before': {
      type: 'string',
      describe: 'Act when the release has less than this left',
      defaultDescription: 'P3D',
    },
    'max-feed-age': {
      type: 'string',
      describe: 'Act when a feed was last fetched longer ago',
      defaultDescription: 'P4D',
    },
  },
  examples: [['status --prometheus > fedsign.prom', 'Metrics for the textfile collector']],
  async run({ config, prometheus, warnBefore, maxFeedAge, logs }, { clock, observer }) {
    const { statusLines } = await import('./status-lines.js');
    const { federationStatus } = await import('../online/status/status.js');
    const status = await federationStatus({
      configuration: config,
      warnBefore,
      maxFeedAge,
      logs,
      clock,
      observer,
    });
    for (const warning of status.warnings) observer.warn?.(warning);
    const [first, ...details] = status.actions;
    return {
      data: status,
      lines: statusLines(status),
      raw: prometheus
        ? (await import('../online/status/prometheus.js')).toPrometheus(status)
        : undefined,
      failure: first === undefined ? undefined : new Refusal('needs-attention', first, { details }),
    };
  },
});
