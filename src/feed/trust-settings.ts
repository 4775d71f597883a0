export { durationSetting, policyFrom } from '../formats/trust-policy.js';
