# yaml-language-server: $schema=.schemas/configuration.schema.json
# The online side: what is collected, and what is published. Paths are relative to this file.
version: 1

# Names the federation. It is also the registrationAuthority of your own entities.
publisher: https://federation.example.org

# What releases are signed under. `fedsign key generate` writes it.
certificate: keys/signing.pem

# Releases go to aggregates/releases/, and aggregates/current points to the newest.
releases: aggregates
keepReleases: 48 # older ones are removed, and their history is kept

# On a duplicate entityID, the earlier source wins.
sources:
  - name: registry
    kind: registry # your own entities: an error stops the build
    path: entities
    endorsement: endorsement # the folder that `fedsign endorse` writes, for the signer to check
  # - name: edugain
  #   kind: import # someone else's: a bad entity is dropped and named
  #   url: https://mds.example.org/feed.xml
  #   trust: [keys/edugain.pem]
  #   evidence: true # the request carries this feed; pin its key under upstreams in signer.yaml too

aggregates:
  - name: all # published as all.xml
  # - name: idps
  #   select: { roles: [idp] }

validity: P14D # how long a release lasts if no newer one follows
cacheDuration: PT6H # how often consumers should refresh
compromisedKeys: compromised.txt

# gzip: true
# discovery: true
# mdq: { aggregate: all }
