import { Refusal } from '../../core/base/errors.js';

export function disagreement(name: string, problem: string): Refusal {
  const advice =
    'Nothing was published. Build and sign again; if it recurs, report it with the request';
  return new Refusal(
    'second-opinion',
    `The second opinion on ${name} differs: xml-crypto ${problem}. ${advice}.`,
  );
}
