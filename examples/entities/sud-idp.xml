<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor entityID="https://login.sud.example.org/idp"
    xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#"
    xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui" xmlns:shibmd="urn:mace:shibboleth:metadata:1.0">
  <md:IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" errorURL="https://login.sud.example.org/help">
    <md:Extensions>
      <shibmd:Scope regexp="false">sud.example.org</shibmd:Scope>
      <mdui:UIInfo>
        <mdui:DisplayName xml:lang="en">Université du Sud</mdui:DisplayName>
        <mdui:Logo height="60" width="80">https://login.sud.example.org/logo.png</mdui:Logo>
        <mdui:PrivacyStatementURL xml:lang="en">https://login.sud.example.org/privacy</mdui:PrivacyStatementURL>
      </mdui:UIInfo>
    </md:Extensions>
    <md:KeyDescriptor use="signing">
      <ds:KeyInfo><ds:X509Data><ds:X509Certificate>
MIIEITCCAomgAwIBAgIUPAqmB94aomvSpbogcFKxaRaGdiIwDQYJKoZIhvcNAQEL
BQAwIDEeMBwGA1UEAwwVbG9naW4uc3VkLmV4YW1wbGUub3JnMB4XDTI2MTIyMDA2
Mzk1NloXDTQ2MTIxNTA2Mzk1NlowIDEeMBwGA1UEAwwVbG9naW4uc3VkLmV4YW1w
bGUub3JnMIIBojANBgkqhkiG9w0BAQEFAAOCAY8AMIIBigKCAYEAkKtdSRF4BobF
POrjyhi2M1zTLYZAsqZM6AuuHdedvfDYKwDAuiG6C96MHbZV6sKzi1ylofUiMHsN
srx3tmFMcXcsLX6s2VYVZywSDi2e8Dk3mBttqZJPVLWWou1+GQigh2oVvYtXaFc8
izRIxRZdGdieIxwyXnSNV7cfB8NWRMzK5f4HmK/DYHRPN7vk3BM9f0sD2rW3Bklm
CyC4TWR3JpRng1pDMxdOmU2bCzfPvX/QLSCYFggCqy+LnRlx1xRMf+NvUDMQ1Cpb
HalEUycp0aZz0rEDbLrNTrYjmq3TFFiVjEVThI3NwsW+k7J+Gbp0xUhobVxVw5+z
f4B7XE1DEufhr4RUcXBuPicy+RzDm1zCj7YkujU8S3rlmf1siiY4kNHqZ7Np+AKP
QYF5v/X+jgA2HS2D0TYVDmHhzMn1H/r1nPascOMsCFkXIiOV4pcajc1FnAX7UBnb
efRYX1ApYKfa4wkZI24K7wXyZPO/WoKVZOmJ8wtXLTY49gNNLQmtAgMBAAGjUzBR
MB0GA1UdDgQWBBRdorzBxz/+x3iY1Be1Lebb2j/86DAfBgNVHSMEGDAWgBRdorzB
xz/+x3iY1Be1Lebb2j/86DAPBgNVHRMBAf8EBTADAQH/MA0GCSqGSIb3DQEBCwUA
A4IBgQAbUWJj6mmWcvCK7O98VETLfjcAP/jOymmWBUJgNGiPAvs9kCeEKUjp0nzm
hHyHWT4aDT4awrhhof2yaLeodZv6t3Lz+hm2YW++NQPwe+DIKgo3YahE7V8KNdJe
bGVDwlWGg/yGhQmU59aEOtHZwmot+vj9J6zj7q3H7fa5eHEX/sHT05w7n/+mprFi
71bu20uildP/JStZMxmhDT4E1KvABY2/Utxzpv5q8RfTpGgy7LQQugga0jfaU2Iq
He6+1NBVrfYf/Uydgcm47iqvUtxRR2+PbEPz4X/OQ565ll0LRtZaWgHc/lnERrYa
wrpg0CP9ZuaZkMS7ukBR9zrfqGdr7Hi+gNp4lc2o7O993z4VjQLZuqBcC4BKwFQw
1kzwoshyBf14sgwSducHzZtJt9X+gmB1Po+TUO/akaA6WPIa5MziM6rq62tAfdBN
6mjt6o3iR97xloBZgKBDqheKzIpWPLsKLi5dxnLDt75bZQbdQkPPeFTkvzVnaMfM
CGhaF3Q=
      </ds:X509Certificate></ds:X509Data></ds:KeyInfo>
    </md:KeyDescriptor>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://login.sud.example.org/logout"/>
    <md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://login.sud.example.org/sso"/>
  </md:IDPSSODescriptor>
  <md:Organization>
    <md:OrganizationName xml:lang="en">Université du Sud</md:OrganizationName>
    <md:OrganizationDisplayName xml:lang="en">Université du Sud</md:OrganizationDisplayName>
    <md:OrganizationURL xml:lang="en">https://www.sud.example.org/</md:OrganizationURL>
  </md:Organization>
  <md:ContactPerson contactType="technical">
    <md:EmailAddress>mailto:it@sud.example.org</md:EmailAddress>
  </md:ContactPerson>
</md:EntityDescriptor>
