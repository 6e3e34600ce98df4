import java.math.BigDecimal;
import java.sql.*;
import java.util.*;

/** Prints what JDBC sees of the server at the URL in its argument. */
public class Jdbc {
  static void print(ResultSet rows, String... columns) throws SQLException {
    List<String> cells = new ArrayList<>();
    while (rows.next()) {
      for (String column : columns) cells.add(String.valueOf(rows.getObject(column)));
    }
    System.out.println(String.join(" ", cells));
  }

  public static void main(String[] words) throws SQLException {
    Connection connection = DriverManager.getConnection(words[0], "ana", "w");
    DatabaseMetaData catalog = connection.getMetaData();
    print(catalog.getTables(null, "public", "%", new String[] {"TABLE"}), "TABLE_NAME");
    print(catalog.getColumns(null, "public", "Sale", "%"), "COLUMN_NAME", "TYPE_NAME", "COLUMN_SIZE");
    print(catalog.getSchemas(), "TABLE_SCHEM");
    catalog.getTypeInfo().close();
    print(catalog.getPrimaryKeys(null, "public", "Sale"), "COLUMN_NAME");

    // From the fifth run on, the driver names the statement and asks for binary values.
    PreparedStatement query = connection.prepareStatement(
        "SELECT c.id, joined, seen, amount FROM Customer c JOIN Sale ON customer = c.id "
            + "WHERE name = ? AND joined = ? AND seen = ? AND vip = ? AND amount = ?");
    for (int run = 0; run < 7; ++run) {
      query.setString(1, "Ana");
      query.setDate(2, java.sql.Date.valueOf("2023-12-09"));
      query.setTimestamp(3, Timestamp.valueOf("2024-03-01 09:30:00.25"));
      query.setBoolean(4, true);
      query.setBigDecimal(5, new BigDecimal("16.7"));
      print(query.executeQuery(), "id", "joined", "seen", "amount");
    }

    connection.setAutoCommit(false);
    PreparedStatement insert = connection.prepareStatement("INSERT INTO Note VALUES (?, ?)");
    for (int id = 0; id < 100; ++id) {
      insert.setInt(1, id);
      insert.setNull(2, Types.VARCHAR);
      insert.addBatch();
    }
    insert.executeBatch();
    connection.commit();
    Statement statement = connection.createStatement();
    statement.setFetchSize(7);
    int count = 0;
    for (ResultSet rows = statement.executeQuery("SELECT * FROM Note"); rows.next();) ++count;
    System.out.println(count);
    try {
      statement.execute("SELECT * FROM Nothing");
    } catch (SQLException error) {
      System.out.println(error.getSQLState());
    }
  }
}
