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

# The signer checks where each entity came from, and stops at the gate `unvouched` at any that nobody vouches for.
# Our own entities need an endorsement by a key in this file, as soon as the file lists one.
endorsers: { allowedSigners: endorsers }
# Imports need the signed feed of an upstream. Each has the name of its source in fedsign.yaml.
# upstreams:
#   - { name: edugain, trust: [keys/edugain.pem] }

# approvals: { allowedSigners: officers, quorum: 2 }
