"""The statements of the loop, run on the driver's own cursor.

For one short row, SQLAlchemy's work at each execution (a new cursor, the description of its columns, a result object)
takes longer than the database's. Here it only writes the SQL and gives the conversions, once for each connection.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Delete, Insert, Select, Update, exc

from clarsta.storage.database import Transaction

Parameters = Mapping[str, Any]
Conversion = Callable[[Any], Any] | None


class Frequent:
    """Every value must be a named parameter. `columns` are those that an insert or an update sets, if not all."""

    def __init__(self, statement: Select | Insert | Update | Delete, columns: Collection[str] | None = None) -> None:
        self.statement = statement
        self.columns = None if columns is None else list(columns)

    def run(self, transaction: Transaction, *each: Parameters) -> list[Sequence[Any]]:
        """Runs once for each set of parameters. Gives the rows of a query."""
        if not each:
            return []
        prepared, dialect = transaction.info, transaction.dialect
        try:
            if self not in prepared:
                prepared[self] = _Prepared(self, transaction)
            return prepared[self].run(each)
        except dialect.loaded_dbapi.Error as error:
            raise exc.DBAPIError.instance(None, None, error, dialect.loaded_dbapi.Error, dialect=dialect) from error


class _Prepared:
    def __init__(self, frequent: Frequent, transaction: Transaction) -> None:
        self._dialect = dialect = transaction.dialect
        self._cursor = transaction.connection.cursor()
        compiled: Any = frequent.statement.compile(dialect=dialect, column_keys=frequent.columns)
        self._sql = str(compiled)
        self._inputs = [
            (name, compiled.binds[name].type.dialect_impl(dialect).bind_processor(dialect))
            for name in compiled.positiontup or compiled.params
        ]
        self._types = [column.type.dialect_impl(dialect) for column in frequent.statement.exported_columns]
        self._outputs: list[Conversion] = []

    def run(self, each: Sequence[Parameters]) -> list[Sequence[Any]]:
        cursor = self._cursor
        if len(each) > 1:
            cursor.executemany(self._sql, [self._converted(parameters) for parameters in each])
            return []
        cursor.execute(self._sql, self._converted(each[0]))
        if not self._types:
            return []
        self._outputs = self._outputs or [
            kind.result_processor(self._dialect, column[1])
            for kind, column in zip(self._types, cursor.description or (), strict=True)
        ]
        return [
            [convert(value) if convert else value for convert, value in zip(self._outputs, row, strict=True)]
            for row in cursor.fetchall()
        ]

    def _converted(self, parameters: Parameters) -> Any:
        values = [convert(parameters[name]) if convert else parameters[name] for name, convert in self._inputs]
        if self._dialect.positional:
            return values
        return {name: value for (name, _), value in zip(self._inputs, values, strict=True)}
