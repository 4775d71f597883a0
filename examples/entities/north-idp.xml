<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor entityID="https://login.north.example.org/idp"
    xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#"
    xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui" xmlns:shibmd="urn:mace:shibboleth:metadata:1.0">
  <md:IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" errorURL="https://login.north.example.org/help">
    <md:Extensions>
      <shibmd:Scope regexp="false">north.example.org</shibmd:Scope>
      <mdui:UIInfo>
        <mdui:DisplayName xml:lang="en">North University</mdui:DisplayName>
        <mdui:Logo height="60" width="80">https://login.north.example.org/logo.png</mdui:Logo>
        <mdui:PrivacyStatementURL xml:lang="en">https://login.north.example.org/privacy</mdui:PrivacyStatementURL>
      </mdui:UIInfo>
    </md:Extensions>
    <md:KeyDescriptor use="signing">
      <ds:KeyInfo><ds:X509Data><ds:X509Certificate>
MIIEJTCCAo2gAwIBAgIUIb5aFPVI0WuWMl96hxvixjROGRAwDQYJKoZIhvcNAQEL
BQAwIjEgMB4GA1UEAwwXbG9naW4ubm9ydGguZXhhbXBsZS5vcmcwHhcNMjYxMjIw
MDYzOTU0WhcNNDYxMjE1MDYzOTU0WjAiMSAwHgYDVQQDDBdsb2dpbi5ub3J0aC5l
eGFtcGxlLm9yZzCCAaIwDQYJKoZIhvcNAQEBBQADggGPADCCAYoCggGBAMEw3e/U
PNF7yaeVSlrvL9/IZ5/GcrZqcrEt1yprW2y5qByXUDV5pkqpYZGvpruj190LDXGL
gE+r4yTVklW7+oEpq5sX732zxJeP0AhUneGTJ5XVMquJfFt6ZF16ysoB7Nz0RNH3
aNx1A051lbGNgxgqACS3IWgY1PXuxQm1y+FLej5MEbMGJbq4IfDax5O0QC4heus3
ioVxUB2fi/F6MMhf9cmKqVZ1FVjll8AbkU0+DlNOhFvTx3/og52IZRS3zSBGIQOH
8ghyua0xUrPJ/SZ6eRsf8NONkwGW8u2BJcd05VSHiB3Nvtf4UVN4ivuF319lkPyj
b4JVYcr+RcY0CjGX0G6UBKzzaeGtZjfinTa1KroEfqlOpq47kPYu/5MA2EsbAlL+
LRWoxZQwXqJgcY5PQrY470yIDVlmBqbvIrC29m287V1lJcqRNrjoMnJH1A6LMOQv
SuVGRNk9ZviJm2MNspJpAdOtxzi+bGa/hy+ChYlwagakO8co6Hy0IUfT/QIDAQAB
o1MwUTAdBgNVHQ4EFgQUA9rs8kYiDN735J+qAsDiqiztPOEwHwYDVR0jBBgwFoAU
A9rs8kYiDN735J+qAsDiqiztPOEwDwYDVR0TAQH/BAUwAwEB/zANBgkqhkiG9w0B
AQsFAAOCAYEAjGICV3WVB6YFTxaZzHpYKJ/hAIKcq4KpzCdfeNIQ1slQ8nwTjxGn
j0nnweAwXn/gKSwAp8DjjyZWVReLHowbPw8T9YI0uprYNLrb3Zq12oUiLjofMfTR
O5oOMvA2Gd2D072itkEGXE7uH/Q8hZhDpjSCclqNoL0rWiFC51VLFyoOXoBcli08
r5eKFAWArNc7UJUYFzWcOn5Uvvw7+INhzlRPJq2HnT7b3KT45M7AAbfuZDpyisbt
pla4YaP+wDeUZclencrj3/Gy61bb6KDFJ6K4B1X0AYXWCE1axuGCsywcLPb8t5Br
wCrIw3ThO/MD7HOTopyE77YN9CMuK5w7U3reWaoxDYg3xN5cPoMhI27B9DsLDhci
DofJNdOXJVJ91dcyIzvY8vp9gfZqid9d9N7+ApP8kFujkLYrJjCfKbCWF2h+aFFR
9e5fN/PN7Lt8n74mREtljEHysfM9t/hD5Vjie3fA68LHrK7tS+kVx2B39FyIZvrV
E2bb11vEzTmQ
      </ds:X509Certificate></ds:X509Data></ds:KeyInfo>
    </md:KeyDescriptor>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://login.north.example.org/logout"/>
    <md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://login.north.example.org/sso"/>
  </md:IDPSSODescriptor>
  <md:Organization>
    <md:OrganizationName xml:lang="en">North University</md:OrganizationName>
    <md:OrganizationDisplayName xml:lang="en">North University</md:OrganizationDisplayName>
    <md:OrganizationURL xml:lang="en">https://www.north.example.org/</md:OrganizationURL>
  </md:Organization>
  <md:ContactPerson contactType="technical">
    <md:EmailAddress>mailto:it@north.example.org</md:EmailAddress>
  </md:ContactPerson>
</md:EntityDescriptor>
