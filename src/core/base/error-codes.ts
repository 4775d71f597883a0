// scripts/error-reference.js makes docs/errors.md from these three unions and their comments.

/** The input failed a check. Exit code 1. */
export type RefusalCode =
  // Reading XML
  /**
   * The file is not well-formed XML. A namespace that is not an absolute URI counts as that too, and so does a name or
   * namespace of more than 1,024 characters.
   */
  | 'not-well-formed'
  /** The file's bytes contradict its declared encoding, or fedsign does not read that encoding. Save it as UTF-8. */
  | 'bad-encoding'
  /** The file is a web page, probably an error or login page that was saved in place of the metadata. */
  | 'html-page'
  /** A compressed file is damaged or cut short. */
  | 'bad-gzip'
  /** The file is XML, but its root is not SAML metadata, or a group holds an element that does not belong there. */
  | 'not-metadata'
  /** The file has a document type declaration, which fedsign never reads. */
  | 'doctype'
  /** Elements are nested deeper than the [limit](relying-parties.md#limits). */
  | 'too-deep'
  /** An element has more attributes than the [limit](relying-parties.md#limits). */
  | 'too-many-attributes'
  /** An entity is larger than the [limit](relying-parties.md#limits). */
  | 'entity-too-large'
  /** The whole document is larger than the [limit](relying-parties.md#limits). */
  | 'document-too-large'
  /** The document has more entities than the [limit](relying-parties.md#limits). */
  | 'too-many-entities'
  // Verifying signed metadata
  /** The root element has no signature. */
  | 'unsigned'
  /** The signature is not the root's first child. */
  | 'signature-misplaced'
  /** The root has more than one signature. */
  | 'multiple-signatures'
  /** The signature refers to more than one thing. */
  | 'multiple-references'
  /** The signature refers to something other than the root. */
  | 'root-not-covered'
  /** The root's ID occurs again in the document, so a consumer might verify the wrong element. */
  | 'repeated-id'
  /** The signature uses a transform that fedsign does not accept. */
  | 'unsupported-transform'
  /**
   * The signature uses an algorithm that fedsign does not accept. The key commands give this code for a kind of key
   * that fedsign cannot sign with.
   */
  | 'unsupported-algorithm'
  /** The signature uses a shared secret in place of a public key. */
  | 'hmac'
  /**
   * The signature holds more than SignedInfo, its value and a key written out. Examples are an Object, metadata, a
   * RetrievalMethod, stray text, and a comment inside a digest or signature value.
   */
  | 'content-in-signature'
  /**
   * The document holds something that its signature or its review would not show. An example is a comment that cuts a
   * word in two, as in `a.example<!---->.evil.test`, of which a consumer may read only the first half.
   */
  | 'unaccounted-content'
  /** A part of the signature is missing or cannot be read. */
  | 'malformed-signature'
  /** The signature uses SHA-1. It passes with `--allow sha1`. */
  | 'sha1'
  /**
   * The key is RSA of under 2,048 bits, or a curve of under 256. A feed passes with `--allow short-key`. The key
   * commands give this code too, because no ceremony signs with such a key.
   */
  | 'short-key'
  /**
   * No trusted key made the signature. Either another key did, or the SignedInfo was edited or reindented afterwards.
   */
  | 'untrusted-signature'
  /** The signature is genuine, but the content has changed since it was made. */
  | 'digest-mismatch'
  /** The root has no `validUntil`. It passes with `--allow no-expiry`. */
  | 'no-expiry'
  /** The root's `validUntil` is not a time. */
  | 'bad-time'
  /** The root's `validUntil` has passed. */
  | 'expired'
  /** The root's `validUntil` is further ahead than `--max-validity`, or a source's `maxValidity`, allows. */
  | 'validity-too-long'
  /**
   * A downloaded feed is [older than the local copy](relying-parties.md#older-editions), so someone may be replaying
   * it.
   */
  | 'older-document'
  // Verifying by PKIX
  /**
   * No chain from the signer to a trust anchor passes the checks of signatures, dates, CA flags, path lengths, and name
   * and policy constraints. An unknown critical extension fails, as does a critical extended key usage. SHA-1 and short
   * keys in the chain need `--allow`.
   */
  | 'pkix-no-path'
  /** No certificate in the signature has the subject that you named. */
  | 'pkix-subject'
  /** The signer's key usage has neither digitalSignature nor nonRepudiation. */
  | 'pkix-key-usage'
  /** A revocation list names the signer or an intermediate CA. */
  | 'pkix-revoked'
  /**
   * You gave revocation lists, but the signer's issuer has no current, validly signed one that covers the signer. The
   * same holds for any higher CA whose list you gave. Delta and indirect lists do not count.
   */
  | 'pkix-crl'
  // Building
  /** A source's path does not exist, or a link in its folder leads to nothing. */
  | 'source-missing'
  /**
   * A source, or a path given to `check` or `endorse`, has no usable entity. `refresh` gives this code for a feed that
   * has no unexpired entity.
   */
  | 'source-empty'
  /** Entities have errors. Under `--json`, the member `findings` lists them. */
  | 'findings'
  /** An aggregate would have no entities. Check its `select` and `exclude`. */
  | 'empty-aggregate'
  /** A source with `kind: republish` is not an aggregate as fedsign signed it. Point it at one, or make it an `import`. */
  | 'not-republishable'
  /** The signing key, or a key in the request, has been declared compromised. */
  | 'compromised-key'
  // The ceremony
  /** The request is malformed. Build it again. */
  | 'bad-request'
  /** A file in the request does not match its hash in `request.json`. It was damaged or changed after the build. */
  | 'request-changed'
  /**
   * The request failed one of the signer's [checks](signer-checks.md#checks), which the message names. No option
   * overrides a check.
   */
  | 'policy'
  /**
   * The request tripped a [gate](signer-checks.md#gates). If the change is meant, sign with `--accept GATE --reason
   * TEXT`.
   */
  | 'gate'
  /**
   * The question of `sign` or `endorse` was answered wrongly or cancelled, or there was no terminal on which to ask it.
   */
  | 'not-confirmed'
  /**
   * The signer's journal is missing or damaged, lacks a ceremony that it should hold, or changed while a command was
   * working.
   */
  | 'bad-journal'
  /** The signer's index of what it last signed is missing or damaged. Run `journal restore`. */
  | 'bad-state'
  /**
   * An upstream's feed is older than the last one used. The signer reports this as a failure of its check `evidence`,
   * so a program sees `policy`.
   */
  | 'bad-evidence'
  /** An endorsement does not pass. The signer reports this too as `policy`. */
  | 'bad-endorsement'
  // The pipe to an unattended signer
  /**
   * The request needs a person, so it waits at the signer and nothing was released. `details` says why. The key
   * custodian runs `sign --waiting` there, and the next `run` then passes.
   */
  | 'waiting'
  /** `--waiting` was given, and no request waits. */
  | 'nothing-waits'
  /** What reached `sign --stdio` was cut off, or was not a request. */
  | 'bad-stream'
  /** A stream was too large, too slow or too frequent for the `limits` in `signer.yaml`. */
  | 'over-limit'
  // Keys
  /** A key is not the one in the certificate, or not the one that the configuration names. */
  | 'key-mismatch'
  /** The token already has a key with that label. */
  | 'key-exists'
  /** One more wrong PIN would lock the token. If you are sure of the PIN, give `--allow-final-pin-try`. */
  | 'final-pin-try'
  // Releasing and monitoring
  /** The response is damaged, or a signature in it does not verify. */
  | 'bad-response'
  /** The response answers another request. */
  | 'wrong-request'
  /** The request is no newer than the current release. */
  | 'older-release'
  /** The library xml-crypto does not accept a document that was about to be published, so nothing was published. */
  | 'second-opinion'
  /** A release is damaged. */
  | 'bad-release'
  /** There is no release yet. */
  | 'no-release'
  /** An access log has no readable line or is a damaged gzip file, or all the logs are empty. */
  | 'bad-log'
  /** `diff --exit-code` has found a difference. */
  | 'files-differ'
  /** `status` has found something that someone must do. */
  | 'needs-attention';

/** The command line or the configuration is wrong. Exit code 2. */
export type UsageCode =
  /** An option or an argument is wrong or missing. */
  | 'usage'
  /** `fedsign.yaml`, `signer.yaml` or a list of keys has a mistake. */
  | 'bad-configuration'
  /** A file that you named does not exist. */
  | 'file-missing'
  /** An output would overwrite something. */
  | 'file-exists'
  /** A certificate cannot be read or used. */
  | 'bad-certificate'
  /** A [key's URI](../hsm/README.md#naming-a-key) is malformed, or has an attribute that fedsign refuses. */
  | 'bad-key-uri'
  /** The file given to `key import` holds no private key that can be read, or its passphrase is missing or wrong. */
  | 'bad-key-file'
  /** A key's URI matches more than one token or key. */
  | 'ambiguous-key'
  /** No PKCS#11 module is named. Set `FEDSIGN_PKCS11_MODULE`, or put `module-path` in the key's URI. */
  | 'no-module'
  /** No PIN was given, and there is no terminal on which to ask for it. */
  | 'no-pin'
  /** Your [local module](modules.md) cannot be loaded, exports something wrong, or threw an error. */
  | 'bad-module';

/** The token, the network, the disk or the installation failed. Exit code 3. */
export type EnvironmentCode =
  /** The disk or your quota is full. Free some space, and run the command again. */
  | 'disk-full'
  /** A file could not be read or written. Check its path and its permissions. */
  | 'file-system'
  /**
   * Another fedsign is working in the same folder. The lock ends when that process does, so wait and run again. Never
   * remove the file `.lock` yourself.
   */
  | 'locked'
  /**
   * The installation lacks the OASIS and W3C schemas. Build it again with them installed, or set `FEDSIGN_SCHEMAS`.
   */
  | 'schemas-missing'
  /**
   * The optional package `pkcs11js` or `graphene-pk11` is not installed, or the token has a PIN pad and `koffi` is not.
   */
  | 'addon-missing'
  /** The PKCS#11 module could not be loaded or started. */
  | 'module-failed'
  /** No token matches the URI. `fedsign key list` shows what there is. */
  | 'token-missing'
  /** No key in the token matches the URI. `fedsign key list --login` shows what there is. */
  | 'key-missing'
  /** The token refused the PIN. */
  | 'wrong-pin'
  /** The token has locked the PIN after too many wrong tries. */
  | 'pin-locked'
  /** The [token](../hsm/README.md) reported some other failure. */
  | 'token-failed'
  /** A feed could not be downloaded. `build` gives this code only if it has no unexpired copy to use instead. */
  | 'download-failed'
  /**
   * Another program failed or could not be run. That is `ssh-keygen`, the command of `refresh --on-change`, or `flock`
   * and `perl`, one of which fedsign needs for its locks.
   */
  | 'command-failed'
  /** `signer.command` could not be started, ended without a reply, or did not answer in time. */
  | 'signer-unreachable'
  /** What `signer.command` printed was cut off, or was not a reply to the request. */
  | 'bad-reply'
  /**
   * The signer at the other end of the pipe has trouble with its token, its state or its configuration. It tells the
   * sender only the code of that error.
   */
  | 'signer-failed'
  /** `serve` could not listen on its address and port. */
  | 'listen-failed'
  /** This is a fault in fedsign. Run the command again with `--debug`, and report what it prints. */
  | 'internal';

export type ErrorCode = RefusalCode | UsageCode | EnvironmentCode;
