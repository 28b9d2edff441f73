"""Recording a table of results, once `clarsta.tables` has read it."""
