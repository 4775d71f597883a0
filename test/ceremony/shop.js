import { reviewRequestAsync } from '../../dist/index.js';
import { DECLARATIONS, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { reviewScreen } from '../support/in-process.js';
import { softwareKey } from '../support/keys.js';
import { forgeAggregate } from './forgery.js';

export const FORMAT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';
export const MAIL =
  '<md:RequestedAttribute FriendlyName="mail" Name="urn:oid:0.9.2342.19200300.100.1.3" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="false"/>';

/** A federation that has released an SP that requests mail, an IdP and an affiliation. */
export async function withShop() {
  const service = sp('shop', { keys: [{ ...softwareKey(), use: 'encryption' }] })
    .replace('<md:AssertionC', `<md:NameIDFormat>${FORMAT}</md:NameIDFormat>$&`)
    .replace(
      '</md:SPSSO',
      `<md:AttributeConsumingService index="1"><md:ServiceName xml:lang="en">Shop</md:ServiceName>${MAIL}</md:AttributeConsumingService>$&`,
    );
  const members =
    '<md:AffiliationDescriptor affiliationOwnerID="https://owner.example.org/"><md:AffiliateMember>https://a.example.org/</md:AffiliateMember></md:AffiliationDescriptor>';
  const it = await federation({
    entities: {
      'sp.xml': service,
      'idp.xml': idp('north'),
      'club.xml': `<md:EntityDescriptor ${DECLARATIONS} entityID="https://club.example.org/">${members}</md:EntityDescriptor>`,
    },
  });
  await it.publish();
  return it;
}

/** The review's screen for a fresh request whose aggregate has been changed, unless the signer cannot read it. */
export async function screenOfForged(it, change) {
  await it.build();
  forgeAggregate(it, change);
  await reviewRequestAsync(it.options);
  return reviewScreen(it);
}
