// What each authority requires, in our own words, and what meets it. `rules` are errors under that profile, or repairs.
// `unconfirmed` marks a row whose number or wording could not be read in the authority's own text.

const SIGNED = 'The signer writes every signature so.';

// biome-ignore format: a requirement to a line
const edugain = [
  { id: 'S1', asks: 'The feed has a valid signature.', note: '`release` verifies each file before it publishes it.' },
  { id: 'S2', asks: 'The key is the one registered with eduGAIN.', note: 'Not checkable: only eduGAIN knows which key it holds.' },
  { id: 'S3', asks: 'The signature refers to an ID.', note: SIGNED },
  { id: 'S4', asks: 'That ID is the root element\'s.', note: SIGNED },
  { id: 'S5', asks: 'The digest is SHA-256 or stronger.', note: SIGNED },
  { id: 'S6', asks: 'The signature is RSA with SHA-256 or stronger.', note: '`build` refuses an eduGAIN aggregate whose certificate is not RSA.' },
  { id: 'S7', asks: 'The transforms are the enveloped signature and exclusive canonicalisation.', note: SIGNED },
  { id: 'S8', asks: 'The signing key has 2048 bits (RSA) or 256 (EC).', note: 'fedsign signs with no shorter key.' },
  { id: 'A1', asks: 'The root is an EntitiesDescriptor.', note: 'Every aggregate is.' },
  { id: 'A2', asks: 'The root declares md, mdrpi, mdui and shibmd.', note: 'An aggregate with its own `profile: edugain` does.' },
  { id: 'A3', asks: 'PublicationInfo gives the publisher and the creation instant.', note: 'Every aggregate has both.' },
  { id: 'A4', asks: 'The creation instant is not in the future.', note: 'It is the time of the build.' },
  { id: 'A5', asks: '`validUntil` is present and has not passed.', note: 'Every aggregate has one. The operator must release again before it passes.' },
  { id: 'A6', asks: 'The feed is valid for 5 to 28 days.', note: 'A configuration with any other validity is refused.' },
  { id: 'A7', asks: 'The feed is schema-valid.', rules: ['schema'], note: 'eduGAIN\'s list of schemas could not be read, and may be longer than ours.' },
  { id: 'E1', asks: 'An entityID has no spaces, starts with `http://`, `https://` or `urn:`, and is unique.', rules: ['entity-id-white-space', 'entity-id-scheme', 'duplicate-entity-id'] },
  { id: 'E2', asks: 'The registrar is the exporting federation.', rules: ['edugain-registrar'], note: '`publisher` must be the value that is registered with eduGAIN.' },
  { id: 'E3', asks: 'No name, address or number of a contact is empty.', rules: ['blank-value'] },
  { id: 'E4', asks: 'The organisation has a name, a display name and a URL.', rules: ['organization-missing', 'blank-name'] },
  { id: 'E5', asks: 'None of those is empty.', rules: ['empty-value', 'blank-name'] },
  { id: 'E6', asks: 'There is a technical or support contact.', rules: ['contact-missing'] },
  { id: 'E7', asks: 'An address starts with `mailto:`.', rules: ['mailto-added', 'mailto-corrected', 'mailto-malformed'], note: 'eduGAIN does not yet refuse a feed for this, so what cannot be corrected is a warning.' },
  { id: 'E8', asks: 'RegistrationInfo is not repeated.', rules: ['edugain-extension-repeated'] },
  { id: 'E9', asks: 'EntityAttributes is not repeated.', rules: ['edugain-extension-repeated'] },
  { id: 'R1', asks: 'An IdP has a signing certificate.', rules: ['edugain-signing-certificate'] },
  { id: 'R2', asks: 'No UIInfo text is empty, and its URLs have a web scheme or are images.', rules: ['blank-value', 'logo-empty', 'edugain-mdui-url'], note: 'The statement names the logo and the privacy statement; fedsign checks InformationURL too.' },
  { id: 'R3', asks: 'No discovery hint is empty, and a location starts with `geo:`.', rules: ['blank-value', 'edugain-geolocation'] },
  { id: 'R4', asks: 'A ServiceName is not empty.', rules: ['empty-value', 'blank-name'] },
  { id: 'R5', asks: 'No assertion consumer takes HTTP-Redirect.', rules: ['edugain-binding'] },
  { id: 'R6', asks: 'A DiscoveryResponse has the discovery binding.', rules: ['edugain-binding'] },
  { id: 'R7', asks: 'Indexes are unique.', rules: ['index-repeated'], note: 'The rule covers artifact resolution services too.' },
];

const BEHAVIOUR = 'Not checkable: it concerns how a deployment behaves.';

// biome-ignore format: a requirement to a line
const saml2int = [
  { id: 'SDP-G02', asks: 'A value has at most 256 characters, unless the profile says otherwise.', note: 'Not checkable in general, since every certificate is longer. It is checked for the entityID.' },
  { id: 'SDP-G04', asks: 'An entityID is an absolute URI of at most 256 characters.', rules: ['saml2int-entity-id', 'entity-id-length'] },
  { id: 'SDP-MD01', asks: 'A deployment configures itself from metadata.', note: BEHAVIOUR },
  { id: 'SDP-MD02', asks: 'A consumer verifies metadata, with a key that is not one of the entities\'.', note: BEHAVIOUR },
  { id: 'SDP-MD03', asks: 'A consumer refuses metadata with no `validUntil`, or too late a one.', note: `${BEHAVIOUR} Every file that fedsign signs has one.` },
  { id: 'SDP-MD04', asks: 'Metadata claims only what the deployment supports.', note: BEHAVIOUR },
  { id: 'SDP-MD05', asks: 'Keys are given as certificates.', rules: ['saml2int-certificate'] },
  { id: 'SDP-MD06', asks: 'An RSA key has 2048 bits.', rules: ['key-size'] },
  { id: 'SDP-MD07', asks: 'An EC key has 256 bits.', rules: ['key-size'] },
  { id: 'SDP-MD08', asks: 'An IdP has a signing key, and an SP an encryption key.', rules: ['signing-key-missing', 'sp-encryption-key-missing'] },
  { id: 'SDP-MD09', asks: 'There is a display name and a logo, and for an SP a privacy statement.', rules: ['display-name-missing', 'logo-missing', 'saml2int-logo', 'privacy-statement-missing'] },
  { id: 'SDP-MD10', asks: 'A logo is an https URL or a `data:` image.', rules: ['saml2int-logo'] },
  { id: 'SDP-MD11', asks: 'There is a technical contact with an address.', rules: ['saml2int-contact'] },
  { id: 'SDP-MD12', asks: 'An IdP has an https errorURL that leads to an HTML page.', rules: ['idp-error-url-missing', 'saml2int-error-url'], note: 'The page is not checkable: fedsign contacts no address in metadata.' },
  { id: 'SDP-SP08', asks: 'An SP takes responses by HTTP-POST.', rules: ['sp-post-missing'], unconfirmed: true },
  { id: 'SDP-SP09', asks: 'It takes them over TLS.', rules: ['endpoint-https'], unconfirmed: true },
  { id: 'SDP-SP15', asks: 'An SP states its subject identifier requirement.', rules: ['saml2int-subject-id'], unconfirmed: true },
  { id: 'SDP-SP39', asks: 'An SP\'s metadata has all of the above, and logout endpoints and a signing key if it starts logout.', note: 'The rules above cover it. Whether an SP starts logout is not checkable.', unconfirmed: true },
  { id: 'SDP-IDP02', asks: 'An IdP takes requests by HTTP-Redirect.', rules: ['idp-redirect-missing'], unconfirmed: true },
  { id: 'SDP-IDP03', asks: 'It takes them over TLS.', rules: ['endpoint-https'], unconfirmed: true },
  { id: 'SDP-IDP14', asks: 'An IdP lists its scopes, and none is a regular expression.', rules: ['idp-scope-missing', 'saml2int-literal-scope'], unconfirmed: true },
  { id: 'SDP-IDP25', asks: 'An IdP takes logout requests by HTTP-Redirect.', rules: ['idp-logout-missing', 'saml2int-logout'], unconfirmed: true },
  { id: 'SDP-IDP33', asks: 'An IdP\'s metadata has all of the above.', note: 'The rules above cover it.', unconfirmed: true },
];

export const REQUIREMENTS = { edugain, saml2int };
