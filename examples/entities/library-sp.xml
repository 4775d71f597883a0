<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor entityID="https://app.library.example.org/sp"
    xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#"
    xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui">
  <md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <md:Extensions>
      <mdui:UIInfo>
        <mdui:DisplayName xml:lang="en">Digital Library</mdui:DisplayName>
        <mdui:Logo height="60" width="80">https://app.library.example.org/logo.png</mdui:Logo>
        <mdui:PrivacyStatementURL xml:lang="en">https://app.library.example.org/privacy</mdui:PrivacyStatementURL>
      </mdui:UIInfo>
    </md:Extensions>
    <md:KeyDescriptor use="encryption">
      <ds:KeyInfo><ds:X509Data><ds:X509Certificate>
MIIEJTCCAo2gAwIBAgIUdr8kdcbQr3ZTUf7zucyzapnk+7MwDQYJKoZIhvcNAQEL
BQAwIjEgMB4GA1UEAwwXYXBwLmxpYnJhcnkuZXhhbXBsZS5vcmcwHhcNMjYxMjIw
MDYzOTU3WhcNNDYxMjE1MDYzOTU3WjAiMSAwHgYDVQQDDBdhcHAubGlicmFyeS5l
eGFtcGxlLm9yZzCCAaIwDQYJKoZIhvcNAQEBBQADggGPADCCAYoCggGBAKERswWH
Rn6T9fcb6l2io59SgnmeeFSGSZ/YkjWXowo73qwJCyFgGP4LUQpVO1jP6f+ACt5Z
fB1IHGmRWJ/cg5V/M12bwLFy176Ot3cx0zp5Z6cFcIYjDAiEp37SaNA18ZQxdJLJ
v8Gm9ZyClFG84+dAZueooa8v+LYod3SaipkyI+j8FMhUydZUyjkjCCTCv7PktnKN
xtOfDdYIuXq3YgJsnxmvBm911KOGQnMGtYrynRH8263fZ4pSBQGtEFvUL5y7Zqqk
VDK/lhqM0JGwMwkf8AkdrPlHICGYSvfMquqDVDmI14n5tbaZrATkZc635n+mxxTY
3+RL5uJquYG84qgageUYmU77tOVFzGlAh8n4qvqNpy6OtR5QKPyA78uBjWYbfOyu
w/YZfXlN/s1wmlSUQ2oiCQNjypPigKWT4WVZxr6aBoao/kSH0fJGO6s37ijYZxNM
o9GJB95VYA9WDVKznyaAOEPI2feXRYDi+z2yuq8oHDOoGUBp5LbWaQd27QIDAQAB
o1MwUTAdBgNVHQ4EFgQUBnUdYaRabs0OOsYbn0OmAxxYwzgwHwYDVR0jBBgwFoAU
BnUdYaRabs0OOsYbn0OmAxxYwzgwDwYDVR0TAQH/BAUwAwEB/zANBgkqhkiG9w0B
AQsFAAOCAYEAf+lBbnhDf5SYS0JneHsZwkkpVeIfDw+j762HnWdjpZgq7RyLTqVA
vGCAjwp/kNeDXGwge4SUcbTwtuF2IiDiu+1qmAqXiReiN+nk+bhOyO2MYpQeVpaA
4AiLAFsvA4bLqr8ftiR9SHyILB/VD4TNYWITHOYrGFA/l1pZoXUOp6j0OWCuQrP0
hwYokzyY/ChcJnijyE0tO3Fp5pUJlnxa/wXGhcQClJwAQYnIL+77l9c+5zORdYYU
5m5NUGfeUntaRCZArkMw1VqPDPRVBEfuZp8TEPw/UIt/Hxk5DkMU4KnsemPrtlv2
95pvMjdH2Z8pAYunD2ng9TGhp0+8w4DXrsgodO+XdnIJ+5KlDyLE6FNSt+x97GuG
moF7gU954myXh6+Z6U4m+LFGmaOWVCnuZISzYw6Ws/zswtLhPnrzs1ZMxlbTLGmM
ZQXFMMDhw7lZJm0fUPj51IVxZPCXe3kXl/TrO0nBVmv8Eu5aoDpHxmhs0HVTHy69
yr6QCmCJixuc
      </ds:X509Certificate></ds:X509Data></ds:KeyInfo>
    </md:KeyDescriptor>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://app.library.example.org/logout"/>
    <md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://app.library.example.org/acs" index="1"/>
  </md:SPSSODescriptor>
  <md:Organization>
    <md:OrganizationName xml:lang="en">Example Library Consortium</md:OrganizationName>
    <md:OrganizationDisplayName xml:lang="en">Example Library Consortium</md:OrganizationDisplayName>
    <md:OrganizationURL xml:lang="en">https://www.library.example.org/</md:OrganizationURL>
  </md:Organization>
  <md:ContactPerson contactType="technical">
    <md:EmailAddress>mailto:it@library.example.org</md:EmailAddress>
  </md:ContactPerson>
</md:EntityDescriptor>
