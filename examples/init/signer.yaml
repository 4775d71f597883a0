# yaml-language-server: $schema=.schemas/signer.schema.json
# The offline side. Keep this file and its state on the signing machine, where the online side cannot change them.
version: 1

# Requests of any other publisher are refused.
publisher: https://federation.example.org

# The journal, and an index of what was last signed.
state: ceremony

# A request's certificates are matched to these by public key, so a re-wrap needs no change here.
# `fedsign key list` prints each key's URI. The module comes from its module-path, or from FEDSIGN_PKCS11_MODULE.
keys:
  - uri: pkcs11:token=federation;object=signing
    certificate: keys/signing.pem

policy:
  maxValidity: P14D
  maxAge: P1D # an older request is stale
  maxRemoved: 5% # losing more of an aggregate trips a gate

# approvals: { allowedSigners: officers, quorum: 2 }
