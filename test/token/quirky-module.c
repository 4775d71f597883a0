/* A PKCS#11 module that passes calls to QUIRK_MODULE, and misbehaves like a real device in the ways that QUIRKS lists.
 * It appends the calls that tests count to QUIRK_LOG. */
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pkcs11.h"

#define HIGH_SLOT 0xfff0000000000001UL

static CK_FUNCTION_LIST_PTR real;
static CK_FUNCTION_LIST ours;
static CK_MECHANISM_TYPE signing_mechanism;

static int quirk(const char *name) {
  const char *list = getenv("QUIRKS");
  return list && strstr(list, name);
}

static void note(const char *call, CK_ULONG detail) {
  FILE *log = fopen(getenv("QUIRK_LOG"), "a");
  fprintf(log, "%s %lu\n", call, detail);
  fclose(log);
}

static CK_RV real_login(CK_SESSION_HANDLE session, CK_USER_TYPE user) {
  char *pin = getenv("QUIRK_PIN");
  return real->C_Login(session, user, (CK_UTF8CHAR_PTR)pin, strlen(pin));
}

static CK_RV initialize(CK_VOID_PTR arguments) {
  int locking = (((CK_C_INITIALIZE_ARGS_PTR)arguments)->flags & CKF_OS_LOCKING_OK) != 0;
  if (quirk(locking ? "no-threads" : "needs-locks")) return CKR_CANT_LOCK;
  return real->C_Initialize(arguments);
}

/* Its own inverse, so it translates in both directions. */
static CK_SLOT_ID moved(CK_SLOT_ID slot) { return quirk("huge-slots") ? slot ^ HIGH_SLOT : slot; }

static CK_RV get_slot_list(CK_BBOOL present, CK_SLOT_ID_PTR slots, CK_ULONG_PTR count) {
  CK_RV rv = real->C_GetSlotList(present, slots, count);
  for (CK_ULONG i = 0; rv == CKR_OK && slots && i < *count; i++) slots[i] = moved(slots[i]);
  return rv;
}

static CK_RV get_slot_info(CK_SLOT_ID slot, CK_SLOT_INFO_PTR info) { return real->C_GetSlotInfo(moved(slot), info); }

static CK_RV get_token_info(CK_SLOT_ID slot, CK_TOKEN_INFO_PTR info) {
  CK_RV rv = real->C_GetTokenInfo(moved(slot), info);
  if (quirk("foreign-card") && !(info->flags & CKF_TOKEN_INITIALIZED)) return CKR_TOKEN_NOT_RECOGNIZED;
  if (quirk("final-try")) info->flags |= CKF_USER_PIN_FINAL_TRY;
  if (quirk("locked")) info->flags |= CKF_USER_PIN_LOCKED;
  if (quirk("pin-pad")) info->flags |= CKF_PROTECTED_AUTHENTICATION_PATH;
  if (quirk("no-login")) info->flags &= ~CKF_LOGIN_REQUIRED;
  for (int i = 31; quirk("nul-padding") && i >= 0 && info->label[i] == ' '; i--) info->label[i] = 0;
  return rv;
}

static CK_RV get_mechanism_list(CK_SLOT_ID slot, CK_MECHANISM_TYPE_PTR list, CK_ULONG_PTR count) {
  if (!quirk("hash-and-sign-only")) return real->C_GetMechanismList(moved(slot), list, count);
  if (list) list[0] = CKM_SHA256_RSA_PKCS;
  *count = 1;
  return CKR_OK;
}

static CK_RV open_session(CK_SLOT_ID slot, CK_FLAGS flags, CK_VOID_PTR app, CK_NOTIFY notify, CK_SESSION_HANDLE_PTR out) {
  int writable = (flags & CKF_RW_SESSION) != 0;
  note("C_OpenSession", writable);
  if (quirk("no-free-session")) return CKR_SESSION_COUNT;
  if (quirk("read-only") && writable) return CKR_TOKEN_WRITE_PROTECTED;
  if (quirk("read-write") && !writable) return CKR_ARGUMENTS_BAD;
  CK_RV rv = real->C_OpenSession(moved(slot), flags, app, notify, out);
  return rv == CKR_OK && quirk("no-login") ? real_login(*out, CKU_USER) : rv;
}

static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR_PTR pin, CK_ULONG length) {
  note("C_Login", user);
  if (!pin) {
    note("pad", user);
    if (!quirk("pin-pad") || length != 0) return CKR_ARGUMENTS_BAD;
    return quirk("cancelled") ? CKR_FUNCTION_CANCELED : real_login(session, user);
  }
  if (quirk("no-login") && user == CKU_USER) return CKR_USER_PIN_NOT_INITIALIZED;
  if (quirk("empty-pin")) return length == 0 ? real_login(session, user) : CKR_PIN_INCORRECT;
  if (quirk("other-signature-pin") && user == CKU_CONTEXT_SPECIFIC) return CKR_PIN_INCORRECT;
  CK_RV rv = real->C_Login(session, user, pin, length);
  return rv == CKR_PIN_INCORRECT && quirk("general-error") ? CKR_GENERAL_ERROR : rv;
}

static int is_unknown(CK_ATTRIBUTE_PTR attributes, CK_ULONG count) {
  for (CK_ULONG i = 0; quirk("few-attributes") && i < count; i++) {
    CK_ATTRIBUTE_TYPE type = attributes[i].type;
    if (type == CKA_ALWAYS_AUTHENTICATE || type == CKA_SIGN_RECOVER) return 1;
  }
  return 0;
}

static CK_RV get_attribute(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE key, CK_ATTRIBUTE_PTR wanted, CK_ULONG count) {
  if (is_unknown(wanted, count)) return CKR_ATTRIBUTE_TYPE_INVALID;
  if (quirk("secretive") && wanted->type != CKA_LABEL) return CKR_ATTRIBUTE_SENSITIVE;
  if (!quirk("raw-point") || wanted->type != CKA_EC_POINT) return real->C_GetAttributeValue(session, key, wanted, count);
  CK_BYTE wrapped[128];
  CK_ATTRIBUTE point = {CKA_EC_POINT, wrapped, sizeof wrapped};
  CK_RV rv = real->C_GetAttributeValue(session, key, &point, 1);
  if (rv != CKR_OK) return rv;
  wanted->ulValueLen = point.ulValueLen - 2;
  if (wanted->pValue) memcpy(wanted->pValue, wrapped + 2, wanted->ulValueLen);
  return CKR_OK;
}

static CK_ATTRIBUTE_PTR find(CK_ATTRIBUTE_PTR attributes, CK_ULONG count, CK_ATTRIBUTE_TYPE type) {
  for (CK_ULONG i = 0; i < count; i++) {
    if (attributes[i].type == type) return &attributes[i];
  }
  return NULL;
}

static int is_set(CK_ATTRIBUTE_PTR attributes, CK_ULONG count, CK_ATTRIBUTE_TYPE type) {
  CK_ATTRIBUTE_PTR flag = find(attributes, count, type);
  return flag && *(CK_BBOOL *)flag->pValue;
}

/* What the device does to a private key's template, or its refusal of it. */
static CK_RV impose(CK_ATTRIBUTE_PTR private, CK_ULONG count) {
  note("protected", is_set(private, count, CKA_SENSITIVE) && find(private, count, CKA_EXTRACTABLE) &&
                        !is_set(private, count, CKA_EXTRACTABLE));
  if (is_unknown(private, count)) return CKR_ATTRIBUTE_TYPE_INVALID;
  if (quirk("no-template")) return CKR_TEMPLATE_INCONSISTENT;
  if (quirk("fixed-uses") && find(private, count, CKA_DECRYPT)) return CKR_ATTRIBUTE_READ_ONLY;
  if (quirk("nothing-private") && is_set(private, count, CKA_PRIVATE)) return CKR_TEMPLATE_INCONSISTENT;
  if (quirk("always-extractable")) *(CK_BBOOL *)find(private, count, CKA_EXTRACTABLE)->pValue = CK_TRUE;
  if (quirk("one-name")) memcpy(find(private, count, CKA_LABEL)->pValue, "id", 2);
  return CKR_OK;
}

static CK_RV generate(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_ATTRIBUTE_PTR public, CK_ULONG publics,
                      CK_ATTRIBUTE_PTR private, CK_ULONG privates, CK_OBJECT_HANDLE_PTR a, CK_OBJECT_HANDLE_PTR b) {
  note("C_GenerateKeyPair", 0);
  CK_RV rv = impose(private, privates);
  if (rv != CKR_OK) return rv;
  if (quirk("all-private") && !is_set(public, publics, CKA_PRIVATE)) return CKR_ATTRIBUTE_VALUE_INVALID;
  rv = real->C_GenerateKeyPair(session, mechanism, public, publics, private, privates, a, b);
  if (quirk("half-a-pair")) real->C_DestroyObject(session, *b);
  if (quirk("killed")) raise(SIGKILL);
  return quirk("late-refusal") && find(public, publics, CKA_VERIFY) ? CKR_GENERAL_ERROR : rv;
}

static CK_RV create(CK_SESSION_HANDLE session, CK_ATTRIBUTE_PTR attributes, CK_ULONG count, CK_OBJECT_HANDLE_PTR object) {
  note("C_CreateObject", 0);
  int private = *(CK_OBJECT_CLASS *)find(attributes, count, CKA_CLASS)->pValue == CKO_PRIVATE_KEY;
  if (!private && quirk("no-public-objects")) return CKR_ATTRIBUTE_VALUE_INVALID;
  CK_RV rv = private ? impose(attributes, count) : CKR_OK;
  return rv == CKR_OK ? real->C_CreateObject(session, attributes, count, object) : rv;
}

static CK_RV destroy(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object) {
  return quirk("indestructible") ? CKR_FUNCTION_NOT_SUPPORTED : real->C_DestroyObject(session, object);
}

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key) {
  if (quirk("expired-session")) return CKR_SESSION_HANDLE_INVALID;
  if (quirk("vendor-error")) return CKR_VENDOR_DEFINED + 0x4a;
  signing_mechanism = mechanism->mechanism;
  if (quirk("key-must-hash") && signing_mechanism == CKM_RSA_PKCS) return CKR_MECHANISM_INVALID;
  return real->C_SignInit(session, mechanism, key);
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE_PTR data, CK_ULONG size, CK_BYTE_PTR out, CK_ULONG_PTR room) {
  CK_ULONG offered = *room;
  note("C_Sign", signing_mechanism);
  if (quirk("small-card") && size > 64) return CKR_DATA_LEN_RANGE;
  CK_RV rv = real->C_Sign(session, data, size, out, room);
  if (quirk("whole-digest") && (signing_mechanism != CKM_ECDSA || size != 48)) return CKR_DATA_LEN_RANGE;
  if (quirk("small-card") && offered != *room) return CKR_ARGUMENTS_BAD;
  if (rv == CKR_OK && quirk("faulty-signature")) out[*room - 1] ^= 1;
  return rv;
}

static CK_RV logout(CK_SESSION_HANDLE session) {
  note("C_Logout", 0);
  return quirk("failing-logout") ? CKR_DEVICE_ERROR : real->C_Logout(session);
}

static CK_RV close_session(CK_SESSION_HANDLE session) {
  note("C_CloseSession", 0);
  return real->C_CloseSession(session);
}

static CK_RV finalize(CK_VOID_PTR reserved) {
  note("C_Finalize", 0);
  return real->C_Finalize(reserved);
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR list) {
  void *library = dlopen(getenv("QUIRK_MODULE"), RTLD_NOW);
  if (!library || ((CK_C_GetFunctionList)dlsym(library, "C_GetFunctionList"))(&real)) return CKR_GENERAL_ERROR;
  ours = *real;
  ours.C_Initialize = initialize;
  ours.C_CreateObject = create;
  ours.C_GetSlotList = get_slot_list;
  ours.C_GetSlotInfo = get_slot_info;
  ours.C_GetTokenInfo = get_token_info;
  ours.C_GetMechanismList = get_mechanism_list;
  ours.C_OpenSession = open_session;
  ours.C_Login = login;
  ours.C_GetAttributeValue = get_attribute;
  ours.C_GenerateKeyPair = generate;
  ours.C_DestroyObject = destroy;
  ours.C_SignInit = sign_init;
  ours.C_Sign = sign;
  ours.C_Logout = logout;
  ours.C_CloseSession = close_session;
  ours.C_Finalize = finalize;
  *list = &ours;
  return CKR_OK;
}
