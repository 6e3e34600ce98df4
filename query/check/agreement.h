#pragma once

#include "query/program/program.h"

// What a statement says of its relation, and whether several say the same.

namespace mvdb {

RelationKind KindOf(const syntax::Statement& statement);

/// Gives a relation the name, the kind and the role of its first statement.
void Declare(const syntax::Statement& statement, Relation& schema, std::vector<Column> columns);

/// A declared name is better than a head's spelling, and that is better than a position.
void NameColumns(const syntax::Statement& statement, Relation& schema);

/// Throws unless a statement, checked as `rule`, fits the schema that `first` gave its relation.
void CheckAgreement(const syntax::Statement& statement, const Rule& rule, const Relation& schema,
                    const syntax::Statement& first, const SourceText& source);

}  // namespace mvdb
