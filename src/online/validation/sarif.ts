import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Finding } from '../../core/formats/findings.js';
import { RULES } from '../checks/catalogue.js';

const LEVELS = { error: 'error', warning: 'warning', repair: 'note' } as const;

/**
 * Findings as a SARIF 2.1.0 log, which code-review tools show beside the lines that they are about.
 *
 * @throws Nothing.
 * @example
 * const { findings } = await checkMetadata(['entities']);
 * writeFileSync('findings.sarif', JSON.stringify(toSarif(findings)));
 */
export function toSarif(findings: readonly Finding[]): object {
  const names = [...new Set(findings.map(({ rule }) => rule))];
  const rules = names.map((id) => {
    const rule = RULES.get(id);
    const text = rule ? `${rule.summary} Basis: ${rule.basis}.` : `The operator's own rule ${id}.`;
    return {
      id,
      shortDescription: { text: rule?.summary ?? id },
      fullDescription: { text },
      help: { text },
    };
  });
  const results = findings.map(({ rule, severity, entityID, file, line, message }) => ({
    ruleId: rule,
    ruleIndex: names.indexOf(rule),
    level: LEVELS[severity],
    // In a SARIF message, brackets make a link and braces a placeholder.
    message: {
      text: `${entityID ? `${entityID}: ` : ''}${message}`
        .replace(/[[\]]/g, '\\$&')
        .replace(/[{}]/g, '$&$&'),
    },
    locations: [
      {
        physicalLocation: {
          artifactLocation: { uri: uriOf(file) },
          region: { startLine: Math.max(line, 1) },
        },
      },
    ],
  }));
  return {
    version: '2.1.0',
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    runs: [{ tool: { driver: { name: 'fedsign', rules } }, results }],
  };
}

function uriOf(file: string): string {
  return isAbsolute(file)
    ? pathToFileURL(file).href
    : file.split('/').map(encodeURIComponent).join('/');
}
