/**
 * The names that an operator's rule may not have. The list never grows, or an upgrade could stop a
 * module from loading. A rule that shares its name with a later built-in one shares its settings.
 */
export const RESERVED_RULE_NAMES: readonly string[] = `
  aa-soap-missing algorithm-placement algorithm-unknown algorithm-weak assertion-removed
  attributes-inherited binding-unsuited blank-name blank-value canonical-form
  carriage-return-removed category-anonymous category-code-of-conduct-1 category-code-of-conduct-2
  category-personalized category-pseudonymous category-research-and-scholarship category-role
  certificate-expiry certificate-refolded comment-removed compromised-key-removed contact-missing
  denied-attribute-removed disco-hints-placement display-name-line-break display-name-missing
  display-name-shared document-attribute-removed duplicate-entity-id duplicate-settled
  empty-container-removed empty-value encryption-method-on-signing-key endpoint-https endpoint-url
  entity-attribute-format entity-attributes-placement entity-dropped entity-expired
  entity-expires-early entity-id-length entity-id-missing entity-id-scheme entity-id-sha1
  entity-id-white-space entity-limits extension-binding extension-removed geolocation-hint
  holder-of-key-binding idp-binding-repeated idp-error-url-missing idp-logout-missing
  idp-redirect-missing idp-scope-missing index-repeated ip-hint key-ambiguous
  key-authority-removed key-compromised key-exponent key-hint-removed key-missing key-roca
  key-shared key-size key-type key-unreadable language-repeated logo-empty logo-missing
  logo-removed logo-unreadable mailto-added mdrpi-stray mdui-language-repeated mdui-stray
  misplaced-element name-id-format organization-missing pdp-role privacy-statement-missing
  protocol-unlisted protocol-unused publication-info-removed registrar-is-other registrar-is-us
  registrar-unexpected registration-added registration-inherited registration-instant
  registration-missing registration-placement registration-policy-repeated
  requested-attribute-format requested-attribute-name role-descriptor-removed schema scope-domain
  scope-malformed scope-private-suffix scope-regexp scope-regexp-added scope-shared
  signature-removed signing-key-missing sirtfi-contact sirtfi-version source-expired
  source-expires-early sp-encryption-key-missing sp-post-missing sp-signing-key-missing
  string-type-removed subject-id-requirement ui-info-placement unsignable-content url-malformed
  url-scheme value-syntax value-trimmed value-type-removed waiver-expired xml xsi-type`
  .trim()
  .split(/\s+/);
