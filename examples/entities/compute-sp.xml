<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor entityID="https://app.compute.example.org/sp"
    xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#"
    xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui">
  <md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <md:Extensions>
      <mdui:UIInfo>
        <mdui:DisplayName xml:lang="en">Research Computing Portal</mdui:DisplayName>
        <mdui:Logo height="60" width="80">https://app.compute.example.org/logo.png</mdui:Logo>
        <mdui:PrivacyStatementURL xml:lang="en">https://app.compute.example.org/privacy</mdui:PrivacyStatementURL>
      </mdui:UIInfo>
    </md:Extensions>
    <md:KeyDescriptor use="encryption">
      <ds:KeyInfo><ds:X509Data><ds:X509Certificate>
MIIEJTCCAo2gAwIBAgIUbd5Cp5W0+1b/6I1mugqGI03WNm4wDQYJKoZIhvcNAQEL
BQAwIjEgMB4GA1UEAwwXYXBwLmNvbXB1dGUuZXhhbXBsZS5vcmcwHhcNMjYxMjIw
MDYzOTU4WhcNNDYxMjE1MDYzOTU4WjAiMSAwHgYDVQQDDBdhcHAuY29tcHV0ZS5l
eGFtcGxlLm9yZzCCAaIwDQYJKoZIhvcNAQEBBQADggGPADCCAYoCggGBALXfl9Bz
KBn3D+Slk/zag2CTXg4X9gkHPPEeVBgFNSBqR6z7uwlLTRyCoSiTtEzWyWkF+t9q
7xY8R/uUH2pB52sR9+EUk7VT5Oy/eJbezrwPkp9OAgV702xS/wuUcLBHXGy7J52W
UmnCKtBih4c+Y+j5cWqpzVuBHnVyZNL1I9wHY6t5OIp452y5rLsN+u/Dv/Xfu0EN
qjL9aWB2lEeIYBBiJd7X+ljY3yieFhavuAAlsE0TZIU7+OYJ650izFOvGkY5w7YE
QU4brbiRZTXo8OgsHUzW2X5QZp/tL7xFLdQUwNnEvpZarcs+0lTgC6TXqDLiS9cD
G2gGiaklEfIZJKuUlAJyqW1UpgPjIYGpwQUsZqknceyQVb/yflFFIxJWfYxey2sy
wX1jQ8+dhXN+cf5GxElCDNB9hxAmZFuf7WfNM8aEMN7Q/TQzbh8O0c9BBRUhUYtm
GN+n12yN/lI+613j6BfB97XsBMYkKHuXcklnx/Wv6ftK/xjA0n7ErY+ELwIDAQAB
o1MwUTAdBgNVHQ4EFgQUG83ca6z7RVTt8NY4DXurdul6T24wHwYDVR0jBBgwFoAU
G83ca6z7RVTt8NY4DXurdul6T24wDwYDVR0TAQH/BAUwAwEB/zANBgkqhkiG9w0B
AQsFAAOCAYEAnr6ppkONYWIYj0UPyn0my16llpi74B1B0SrvEM7lv6l1Uh+XJfsm
ftDHAsOnZ09J0N371M/BrDtmPp4LzPuJUuhPeEpxMD/qQneFva/2PJNTqPHWOLdp
pzpN85SBkEw+MGaIzYcVmMds/qh8Z69iS/tv5ByMP2PJ+dIffjBOscrQqOQh2+sv
WJZH+FqzoqQ+g6W9nj+Ws3jV/1B5HtXkngw3q51MDozHa89Oz5vPyBFDm4vbTISi
cqjg81XoNkuMWLSwLAb82zp30dsw/uqdlhdtT6UQjYfFaWmfGVhDDtERiWzrRcFQ
Celg16xqfWUA3e2s4jxZMqVNPOMrhsiJsocvZW24nzjJJxbeYbOKygkkA6q3F3zl
pS8vM6evNO1RAUPxHPIM+5c71A+OhFgAlSCeUHc6Mxx5jhY3KPgAEcGfr4SEB7rN
bFbHiZqSPDaffsrHTkqEkFeM7xTpC4T9lQ3ZgSLT38S7v9N+GDG84siZiGpx3QPU
HSRXCxj79rtE
      </ds:X509Certificate></ds:X509Data></ds:KeyInfo>
    </md:KeyDescriptor>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://app.compute.example.org/logout"/>
    <md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://app.compute.example.org/acs" index="1"/>
  </md:SPSSODescriptor>
  <md:Organization>
    <md:OrganizationName xml:lang="en">Example Computing Centre</md:OrganizationName>
    <md:OrganizationDisplayName xml:lang="en">Example Computing Centre</md:OrganizationDisplayName>
    <md:OrganizationURL xml:lang="en">https://www.compute.example.org/</md:OrganizationURL>
  </md:Organization>
  <md:ContactPerson contactType="technical">
    <md:EmailAddress>mailto:it@compute.example.org</md:EmailAddress>
  </md:ContactPerson>
</md:EntityDescriptor>
