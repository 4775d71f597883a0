import { UsageError } from '../core/base/errors.js';
import { defineCommand } from './command.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export const serveCommand = defineCommand({
  usage: 'serve',
  describe: 'Offer the current release over HTTP and MDQ',
  options: {
    config: {
      alias: 'c',
      type: 'string',
      default: 'fedsign.yaml',
      describe: 'The configuration file',
    },
    port: { type: 'string', default: '8080', describe: 'The port; 0 takes any free one' },
    host: { type: 'string', default: '127.0.0.1', describe: 'The address to listen on' },
    'access-log': {
      type: 'string',
      describe: 'Add a line for each request to this file, for uptake',
    },
  },
  examples: [
    ['serve', 'Serve on http://127.0.0.1:8080/'],
    ['serve --port 0 --json', 'Take a free port and print the URL'],
  ],
  async run({ config, port, host, accessLog }, { clock, observer }) {
    if (!/^\d{1,5}$/.test(port) || Number(port) > 65535)
      throw new UsageError('usage', `--port ${port} is not a port. Give a number from 0 to 65535.`);
    // Node takes an empty host to mean every address.
    if (!host)
      throw new UsageError(
        'usage',
        '--host is empty. Give an address, or leave it out for 127.0.0.1.',
      );
    const { readConfiguration } = await import('../online/configuration/configuration.js');
    const { serveRelease } = await import('../online/serve/server.js');
    const { releases } = readConfiguration(config);
    const { url, close } = await serveRelease({
      releases,
      port: Number(port),
      host,
      accessLog,
      clock,
      observer,
    });
    return {
      data: { url },
      lines: [`Serving the current release in ${releases} at ${url}`, 'Stop with Ctrl-C.'],
      running: firstSignal().then(close),
    };
  },
});

/** A second signal is left to end the process at once. */
function firstSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of SIGNALS) process.off(signal, stop);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, stop);
  });
}
