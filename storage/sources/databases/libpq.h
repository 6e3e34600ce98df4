#pragma once

#include <libpq-fe.h>

namespace mvdb {

/// The functions of PostgreSQL's client library. It brings some twenty others with it, which would
/// take a third of the time of every command, so it is loaded when it is first needed.
class Libpq {
  /// Declared before the functions, which are read from it.
  void* library_ = Open();

  static void* Open();
  void* Find(const char* name) const;

 public:
#define MVDB_LIBPQ(name) \
  decltype(&PQ##name) name = reinterpret_cast<decltype(&PQ##name)>(Find("PQ" #name))
  MVDB_LIBPQ(cancel);
  MVDB_LIBPQ(clear);
  MVDB_LIBPQ(connectdbParams);
  MVDB_LIBPQ(conninfoFree);
  MVDB_LIBPQ(conninfoParse);
  MVDB_LIBPQ(consumeInput);
  MVDB_LIBPQ(errorMessage);
  MVDB_LIBPQ(finish);
  MVDB_LIBPQ(fname);
  MVDB_LIBPQ(freeCancel);
  MVDB_LIBPQ(freemem);
  MVDB_LIBPQ(ftype);
  MVDB_LIBPQ(getCancel);
  MVDB_LIBPQ(getCopyData);
  MVDB_LIBPQ(getResult);
  MVDB_LIBPQ(isBusy);
  MVDB_LIBPQ(nfields);
  MVDB_LIBPQ(ntuples);
  MVDB_LIBPQ(resultErrorField);
  MVDB_LIBPQ(resultStatus);
  MVDB_LIBPQ(sendDescribePrepared);
  MVDB_LIBPQ(sendPrepare);
  MVDB_LIBPQ(sendQuery);
  MVDB_LIBPQ(socket);
  MVDB_LIBPQ(status);
  MVDB_LIBPQ(transactionStatus);
#undef MVDB_LIBPQ
};

const Libpq& Pq();

}  // namespace mvdb
