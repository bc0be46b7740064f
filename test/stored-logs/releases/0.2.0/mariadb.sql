/*M!999999\- enable the sandbox mode */ 

/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;
DROP TABLE IF EXISTS `audit_counter`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_counter` (
  `name` varchar(191) NOT NULL,
  `value` bigint(20) NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_counter` WRITE;
/*!40000 ALTER TABLE `audit_counter` DISABLE KEYS */;
INSERT INTO `audit_counter` VALUES
('gate',1),
('sequence:ticket',2);
/*!40000 ALTER TABLE `audit_counter` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_delivery`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_delivery` (
  `transport` varchar(100) NOT NULL,
  `settled` longtext NOT NULL,
  `watch` longtext DEFAULT NULL,
  `holder` varchar(36) DEFAULT NULL,
  `held_until` bigint(20) NOT NULL,
  `failures` int(11) NOT NULL,
  `retry_at` bigint(20) NOT NULL,
  `last_error` longtext DEFAULT NULL,
  `last_error_at` varchar(32) DEFAULT NULL,
  `last_delivered_at` varchar(32) DEFAULT NULL,
  PRIMARY KEY (`transport`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_delivery` WRITE;
/*!40000 ALTER TABLE `audit_delivery` DISABLE KEYS */;
INSERT INTO `audit_delivery` VALUES
('warehouse','0..17',NULL,NULL,0,0,1798112653688,NULL,NULL,'2026-05-01T00:00:00.000Z');
/*!40000 ALTER TABLE `audit_delivery` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_entry`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_entry` (
  `seq` bigint(20) NOT NULL AUTO_INCREMENT,
  `id` char(36) CHARACTER SET ascii COLLATE ascii_general_ci NOT NULL,
  `format` smallint(6) NOT NULL,
  `occurred_at` datetime(3) NOT NULL,
  `transaction_id` char(36) CHARACTER SET ascii COLLATE ascii_general_ci NOT NULL,
  `action` varchar(32) NOT NULL,
  `entity_type` varchar(191) DEFAULT NULL,
  `entity_id` varchar(512) DEFAULT NULL,
  `changes` longtext NOT NULL,
  `changed_fields` longtext NOT NULL,
  `inexact_fields` longtext DEFAULT NULL,
  `actor_id` varchar(255) DEFAULT NULL,
  `actor_type` varchar(255) DEFAULT NULL,
  `actor_name` varchar(255) DEFAULT NULL,
  `impersonator_id` varchar(255) DEFAULT NULL,
  `impersonator_type` varchar(255) DEFAULT NULL,
  `impersonator_name` varchar(255) DEFAULT NULL,
  `tenant_id` varchar(255) DEFAULT NULL,
  `request_id` varchar(255) DEFAULT NULL,
  `ip_address` varchar(64) DEFAULT NULL,
  `user_agent` varchar(512) DEFAULT NULL,
  `level` varchar(16) NOT NULL,
  `group_name` varchar(255) DEFAULT NULL,
  `title` longtext NOT NULL,
  `description` longtext NOT NULL,
  `context` longtext NOT NULL,
  `salts` varchar(100) NOT NULL,
  `key_id` varchar(32) DEFAULT NULL,
  `signature` varchar(100) DEFAULT NULL,
  `erasure` varchar(128) DEFAULT NULL,
  `source` varchar(32) DEFAULT NULL,
  `entity_table` varchar(255) DEFAULT NULL,
  `entity_label` varchar(255) DEFAULT NULL,
  `label_salt` varchar(64) DEFAULT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE KEY `id` (`id`),
  KEY `audit_entry_by_entity` (`entity_type`,`entity_id`,`seq`),
  KEY `audit_entry_by_actor` (`actor_id`,`seq`),
  KEY `audit_entry_by_transaction` (`transaction_id`),
  KEY `audit_entry_by_time` (`occurred_at`)
) ENGINE=InnoDB AUTO_INCREMENT=22 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_entry` WRITE;
/*!40000 ALTER TABLE `audit_entry` DISABLE KEYS */;
INSERT INTO `audit_entry` VALUES
(3,'01a2a7dd-ade7-70da-9fb2-e8f55f7ad4f7',1,'2026-03-01 09:30:15.123','01a2a7dd-ade6-72d4-b59e-edabee7a1f61','create','Room','1','{\"id\":{\"old\":null,\"new\":1},\"name\":{\"old\":null,\"new\":\"北京 🎉 \\\"suite\\\"\"},\"price\":{\"old\":null,\"new\":\"110.25\"},\"notes\":{\"old\":null,\"new\":null},\"layout\":{\"old\":null,\"new\":{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}},\"closedAt\":{\"old\":null,\"new\":null},\"features\":{\"added\":[1,2],\"removed\":[]}}',',id,name,price,notes,layout,closedAt,features,','{\"layout\":\"masked\"}','7','user','Ада Лавлейс',NULL,NULL,NULL,NULL,'request-of-7','127.0.0.1','Browser/1.0','info',NULL,'Created Room 1','id: 1\nname: 北京 🎉 \"suite\"\nprice: 110.25\nnotes: null\nlayout: {\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}\nclosedAt: null\nfeatures: added 1, 2','{}','1rjKEBVGr0g2hw9SvM5ijv.KDiTW3dCqz1bpUlSKxKEcN','old','t_IAVst3PnMtbtvSABPFKmrPW5oGTEo50lDuVfcimG4',NULL,NULL,NULL,NULL,NULL),
(4,'01a2a7dd-ae10-73cf-821a-7967637523f8',1,'2026-03-01 09:30:15.123','01a2a7dd-ae10-73cf-821a-76d6fe87ed37','create','Guest','42','{}',',id,name,password,','{\"password\":\"masked\"}','42',NULL,NULL,NULL,NULL,NULL,NULL,'request-of-42',NULL,NULL,'info',NULL,'[erased]','','{}','#VXnLksd0vXeBD5_WPMcqNQx2xLHPnJn3IHeQN95hlFs.#DiHYQj3pMwuFT2fTwnMPGufTxs93TsDysmdB4yWbqcw','old','JAnTMLFi5srZq74i6WzdXumWs9cICrlSJDMjDKb-4P4','new:9gYPKcc-nhb85Ojw7X8OTZL-_tTemj4wQ4jyRzEGLLAP88nUlqeRAwVEG4qZMfb8oQenIeUpe7Lymiz1lHLqog',NULL,NULL,NULL,NULL),
(5,'01a2a7dd-ae43-7175-b956-968b9bf292db',1,'2026-03-01 09:30:15.123','01a2a7dd-ae43-7175-b956-900b9494d3f7','create','Guest','2','{\"id\":{\"old\":null,\"new\":2},\"name\":{\"old\":null,\"new\":\"Zoë\"},\"password\":{\"old\":null,\"new\":\"****\"}}',',id,name,password,','{\"password\":\"masked\"}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Guest 2','id: 2\nname: Zoë\npassword: ****','{}','PNH2YkKeKuA3QTQSUNukAR.UeNOc_TFewzPSlZYEvYuhe','old','qOhJeRsc7IfwbqJy7FchwOFBgovEahnw9vyCAu980GI',NULL,NULL,NULL,NULL,NULL),
(6,'01a2a7dd-af6c-739c-9d43-a0677c1eec8f',1,'2026-04-01 23:59:59.999','01a2a7dd-af6c-739c-9d43-9f4299839489','update','Room','1','{\"price\":{\"old\":\"110.25\",\"new\":\"95.75\"},\"notes\":{\"old\":null,\"new\":\"Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\n… [shortened from 850 bytes, sha256 8c91bbec9deb0203272917b6a09eaebc8e80ac943dfc1713e4859ef4735b78fd]\"}}',',price,notes,','{\"notes\":\"shortened\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Room 1: price, notes','price: 110.25 → 95.75\nnotes: null → Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλ…','{\"case\":\"ß\\u0000\"}','fQlddMbSyM0ZaxZtKGcedT.wFT41yBbMQGgTFj7WUCMG9','new','ghqimQPcbwpsPst7ep6hWx9wn2ymx76uM7f2x0XerIp5jNf2x7qU4vDlL_0BubAi_s3p4yfg36YjwApVgBe3sw',NULL,NULL,NULL,NULL,NULL),
(7,'01a2a7dd-af86-736a-8228-bdfd989c0880',1,'2026-04-01 23:59:59.999','01a2a7dd-af6c-739c-9d43-9f4299839489','update','Guest','2','{\"password\":{\"old\":\"****\",\"new\":\"****\"}}',',password,','{\"password\":\"masked\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Guest 2: password','password: **** → ****','{\"case\":\"ß\\u0000\"}','sS5c6G0sG0KXHEofWfHYmx.35AHocjomR8-AhgAbEmhvP','new','9AVCJlyTpnXZwKXj4cQC-5ce3iZDiRSR13XD1f2CKZal1yYfmQv584MIZ1D1nGJaSbMprEt4IWIWlXF_ZZPXyg',NULL,NULL,NULL,NULL,NULL),
(8,'01a2a7dd-afdf-769c-b173-52f77f2c093d',1,'2026-05-01 00:00:00.000','01a2a7dd-afdf-769c-b173-4d619934c793','update','Room','1','{\"features\":{\"added\":[3],\"removed\":[1]}}',',features,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Updated Room 1: features','features: added 3; removed 1','{}','QTPxmcG4tcvW-AG7jk7fQA.L2boS2GbNEe3sJ8bv0aTKw','new','sJ0urbjjnFeB1dSTuwGmn_TsDASAXdh_91yQkIUrCnRSiAKL1AhCg8pEfTPvKFYKj2uhxAJmuuDz6xcNLxFmZQ',NULL,NULL,NULL,NULL,NULL),
(9,'01a2a7dd-b007-747a-be9e-03f4dfac522d',1,'2026-05-01 00:00:00.000','01a2a7dd-b007-747a-be9d-fc2f79a9a5df','soft_delete','Room','1','{\"closedAt\":{\"old\":null,\"new\":\"2026-12-24T11:44:13.000Z\"}}',',closedAt,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Soft-deleted Room 1','closedAt: null → 2026-12-24T11:44:13.000Z','{}','LgVu7_twtQv9pyZX29nq1d.Qp9sa6bPgBllcZyMsATiQ6','new','UIVdGssIhDRDPBWoL-WDKnPGdnLR_e_v93K_U3YItGK6tLs8UbQD7x0FYGA6zHRWf6shdgYWNtHLIewE1KGn7Q',NULL,NULL,NULL,NULL,NULL),
(10,'01a2a7dd-b02b-76b7-a55a-bbc4fe3d4ea8',1,'2026-05-01 00:00:00.000','01a2a7dd-b02b-76b7-a55a-b429e32f59fa','restore','Room','1','{\"closedAt\":{\"old\":\"2026-12-24T11:44:13.000Z\",\"new\":null}}',',closedAt,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Restored Room 1','closedAt: 2026-12-24T11:44:13.000Z → null','{}','YGR_HetJhwYyf0kRC0bpaJ.xb0Egf2LE0BcKXY1EdNMeU','new','xyyxYyBiXlTnnKfJyRzWGrk29mWHlRzMhZSIXEs4rBMhUclAcci_AGz2xTzq3YS6ijDjMn7cnTBiaqVZboGyxw',NULL,NULL,NULL,NULL,NULL),
(11,'01a2a7dd-b04d-7523-b555-1d7603184154',1,'2026-05-01 00:00:00.000','01a2a7dd-b04d-7523-b555-186b21b772ce','create','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-01\"},\"ticket\":{\"old\":null,\"new\":1}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','12VAsFemkCIynv1NtegijN.ShDaonNF_Xf_ShyOTTCwCz','new','xgHg3jTAqeooOo-TU4DkLmwsbw5uuRS7lhwd6Rz9eoSTaJ6jTxs0f54muZzJc_myB9HRh1xRORPFVbYcGtQI8g',NULL,NULL,NULL,NULL,NULL),
(12,'01a2a7dd-b068-7768-b34e-67a2956e0998',1,'2026-05-01 00:00:00.000','01a2a7dd-b068-7768-b34e-60faef87ec80','delete','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":1,\"new\":null},\"day\":{\"old\":\"2026-06-01\",\"new\":null},\"ticket\":{\"old\":1,\"new\":null}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Deleted Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','x01bYAaS8NWm37u06vFfgJ.74Bvgsc1uUPcWdc3LtJNC9','new','jmdm7w1kEdWMidSow_fj00Y6HUXJ08OmfregyZXWkhI-bR9jaKDdGSwRAEVzMa2H2Rfhtk0ijmtxwqXBX3k0Og',NULL,NULL,NULL,NULL,NULL),
(13,'01a2a7dd-b074-70cb-9437-6fc6afe34908',1,'2026-05-01 00:00:00.000','01a2a7dd-b074-70cb-9437-686b164e8950','access','Guest','2','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Accessed Guest 2','','{}','okn3Gsa-plrsfnZDyq7B0H.PO3Kuf9LELjenpwmSJ7lVj','new','SmldTJAjZ9QL_oEU9Ot1rZA9A1b_aI_plf8ltYpOlb7To-xI1jXbB1-hwPXG5O-Y_Xqs4bqX-hRL1NxY0q8WYg',NULL,NULL,NULL,NULL,NULL),
(14,'01a2a7dd-b07f-76c3-bc69-8197330ac79a',1,'2026-05-01 00:00:00.000','01a2a7dd-b07f-76c3-bc69-7e93745e55cc','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'critical','billing','Refused by the warehouse','','{}','7gTTwwxEG3_ETC-7Y0suAL.pTCmUM2LAjLmaoKtczfGfq','new','XrXAjLuZRgDQejR-wv_0nYL70Qb9-wju9L8D3fxOXTleodL8PgQdxmWecaK51aahJraPLoe5VJkbZm-ogvRzBw',NULL,NULL,NULL,NULL,NULL),
(15,'01a2a7dd-b097-773e-b56d-243805d8375d',1,'2026-05-01 00:00:00.000','01a2a7dd-b097-773e-b56d-23f8af488aba','create','Night','{\"day\":\"2026-06-02\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-02\"},\"ticket\":{\"old\":null,\"new\":2}}',',room,day,ticket,',NULL,'43',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'[erased]','','{}','JbMNVt2pDfVorcHBTdWSlm.#XFzR8LazaUTXUzGhkyZyxDSS9quY529PZ9zufJfnGK0','new','TE4AqqyBv_Hu3FnM-9oIRgxdtyjVHi1Qh8b90fQj5qm1d4k-nZgI8jpO3mga7obB0buqtPW6jUCfEtnF3h_TdQ','new:4pj2F6yZ1mwL0zZM8U7Ut2JqDFPteKnf9bC2VzVydI1rZPaYyklVaZkwpw8Ck9btcBNFjYKVUGSUTXz7VDewoQ',NULL,NULL,NULL,NULL),
(16,'01a2a7dd-b0aa-734b-9350-4aa28b2f759d',1,'2026-05-01 00:00:00.000','01a2a7dd-b074-70cb-9437-686b164e8950','access','Guest','42','{}',',,fndRjcWZP0JD93TPqeXysVrPm21o3N5UBhzSwos1Qgo',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'[erased]','','{}','#B4Dd_VnhbYE97bYa4SJacImh61OdU42QuPn0bh4ma2o.#CfKj86DOHOHvM44qVXxkFUAqaqpBMFSxB70Rs-zPDpU','new','5e4241U7mhnWByD5F2aN0BMxFznT9K6ZfOWv8EjYkwuejRsqidj2sUfDXTIz_9ykhVWAqyKDe7qhtHXgLjQb8Q','new:4SBui4f8550BuDuxVwao-cBoqKl85stR9tX5zOeGFRr7U-ckh1fcDQ8eHlcbmSkf7RqFwjbEySSqCQiUSIGR7A',NULL,NULL,NULL,'#BWgmJTwqBa1qexmEt6xK1yytuhBYKQuBL9GOA2NEQBo'),
(17,'01a2a7dd-b0aa-734b-9350-4e6ce426b1e5',1,'2026-05-01 00:00:00.000','01a2a7dd-b074-70cb-9437-686b164e8950','access','Guest','9','{}',',,bw_bpWS9xg4TzeSla6aZl3xnC5LD-WGlT3HiR6VVfNs',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Received','','{}','Hgd-k_Nn2b_yOoyQcV75vJ.FSMAVxxQ56Oe39avmt-9OU','new','-ORuo5IPb-tXwh2wUyqrihax8J2pC3DCJA3LBx_0jw3pyvFb1YaeKEYLlqhxBV7wHtIUXq_XSCl2Fdf8OoKIGg',NULL,'external','north.guest','Zoë 🎉','-wYCdMiVnKhjyS_5q3D-HT'),
(18,'01a2a7dd-b1b1-75ea-8604-caa932e63e8d',1,'2026-06-01 12:00:00.000','01a2a7dd-b1b1-75ea-8604-cef02c909f07','log','Guest','42','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the values of Guest 42','','{\"entries\":2}','seFPCcYLgR1qHjSFaLpNhu.IOcgosFluDzXSuxPrIHqTT','new','ql400_09-g9YWELW9FQt4BuNX0G6H67Zw8If85Uvq9N5eIDkA854FvppZ2dA5mzXJvGXpJUUr-tNzOX0dKLCWA',NULL,NULL,NULL,NULL,NULL),
(19,'01a2a7dd-b1f3-73ab-9782-bcc2fd72be9a',1,'2026-06-01 12:00:00.000','01a2a7dd-b1f3-73ab-9782-c33557974bc8','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the details of the actor 43','','{\"actorId\":\"43\",\"entries\":1}','FVDy0jUhQwsz15gv-86gn6.1Gp5FBsIqDyGQgGIn0JUhc','new','e_F9gs0cAEVMCFLb8Uj0sJ9QDop6ffEBwEDcKvTEyBgN459pb3ST41Omf3KtlRSaNSiNbazz8DgSx8JSeX41dw',NULL,NULL,NULL,NULL,NULL),
(20,'01a2a7dd-b2f8-7390-a4b5-c55c1bca41ca',1,'2026-06-01 12:00:00.000','01a2a7dd-b2f8-7390-a4b5-cb74773a994c','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Purge of the entries from before 2026-02-01T00:00:00.000Z','','{\"before\":\"2026-02-01T00:00:00.000Z\",\"entries\":2,\"forced\":false}','vZymKSDamyPiCRGf86kglG.SBk0GHKNEKNCL9HKfSQsCB','new','1ayLnsnl9qJIJ2ta3t5L2tNmpDZu05x8gCEvcaA3awq_BkMY87KbFiOaG6X5jFUJ6kTP74I_0J5EUHPydOHzcQ',NULL,NULL,NULL,NULL,NULL),
(21,'01a2a7dd-b3c1-74c7-b9ce-058426d5964a',1,'2026-06-01 12:00:00.000','01a2a7dd-b3c1-74c7-b9ce-01f8792a67a9','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Neither sealed nor delivered','','{}','ghvt_J5NKmzNywRcf0airH.bYHYT-boogWzKmMhbfNBR4','new','XsbSgtUfGLK1rJXhHaGO5BBGNouC-7p5Y78tOvXCivmxKQKMjMdMfkJJ7HX8garaHcCGQByx24kKCT30Qhao8Q',NULL,NULL,NULL,NULL,NULL);
/*!40000 ALTER TABLE `audit_entry` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_refusal`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_refusal` (
  `transport` varchar(100) NOT NULL,
  `seq` bigint(20) NOT NULL,
  `entry_id` longtext NOT NULL,
  `reason` longtext NOT NULL,
  `failed_at` varchar(32) NOT NULL,
  PRIMARY KEY (`transport`,`seq`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_refusal` WRITE;
/*!40000 ALTER TABLE `audit_refusal` DISABLE KEYS */;
INSERT INTO `audit_refusal` VALUES
('warehouse',14,'01a2a7dd-b07f-76c3-bc69-8197330ac79a','No critical entries','2026-05-01T00:00:00.000Z');
/*!40000 ALTER TABLE `audit_refusal` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_schema`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_schema` (
  `version` int(11) NOT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_schema` WRITE;
/*!40000 ALTER TABLE `audit_schema` DISABLE KEYS */;
INSERT INTO `audit_schema` VALUES
(1),
(2);
/*!40000 ALTER TABLE `audit_schema` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_seal`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_seal` (
  `number` int(11) NOT NULL,
  `kind` varchar(16) NOT NULL,
  `previous` varchar(64) NOT NULL,
  `summary` longtext NOT NULL,
  `key_id` varchar(32) DEFAULT NULL,
  `signature` varchar(100) DEFAULT NULL,
  `members` longtext NOT NULL,
  PRIMARY KEY (`number`),
  KEY `audit_seal_by_kind` (`kind`,`number`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_seal` WRITE;
/*!40000 ALTER TABLE `audit_seal` DISABLE KEYS */;
INSERT INTO `audit_seal` VALUES
(3,'entries','L43eT0X3U_WQ-q9O15j7XgyB1chOnw1UZdszdhAchFQ','{\"kind\":\"entries\",\"positions\":\"2..5\",\"oldest\":1767254400001,\"newest\":1772357415123,\"at\":\"2026-03-01T09:30:15.123Z\",\"members\":\"bKAJG96o-nAeIiZzCCUVOKDDgBcdNTDKj6FazEfcac8\"}','old','lGn4B3rYMjNKli-eNOZ8Sw0CxV5pilNtNGuh9E6RAik','[[\"2\",\"01a2a7dd-ad84-7753-b24d-83f6bf4bce44\",1767254400001,1,\"vMvticTeus4HmdayqfgD2s\"],[\"3\",\"01a2a7dd-ade7-70da-9fb2-e8f55f7ad4f7\",1772357415123,1,\"ImTOUsQjHbj2h9cl3QS0SZ\"],[\"4\",\"01a2a7dd-ae10-73cf-821a-7967637523f8\",1772357415123,1,\"K3vQyAq3HLm9_BdKZ9tSnN\"],[\"5\",\"01a2a7dd-ae43-7175-b956-968b9bf292db\",1772357415123,1,\"ICFsKdh4zPbFBHF8QxqdQi\"]]'),
(4,'entries','XhhoDgPREzmIpkQLel6_vzX1QfIe16Tcheb28p8yvnc','{\"kind\":\"entries\",\"positions\":\"6..17\",\"oldest\":1775087999999,\"newest\":1777593600000,\"at\":\"2026-05-01T00:00:00.000Z\",\"members\":\"VDHSOFAPk5i5cOAVMD6u6lAp3rg9oN1t9yP0YWBo0q8\"}','new','3vG7cHhIntAJWI0Gk8M5q0hXau_y0oXLi2fPfeblBHVAULgRBHNWrpy7gQH7yUI0c_y1iH3F0Rle7ADm2C6b6w','[[\"6\",\"01a2a7dd-af6c-739c-9d43-a0677c1eec8f\",1775087999999,1,\"T2pJeZvpQ47-2ldFFYezMF\"],[\"7\",\"01a2a7dd-af86-736a-8228-bdfd989c0880\",1775087999999,1,\"56HR-hG3898XSBINvcMyMl\"],[\"8\",\"01a2a7dd-afdf-769c-b173-52f77f2c093d\",1777593600000,1,\"cFFHb3dRKpTYb62vXPCoUc\"],[\"9\",\"01a2a7dd-b007-747a-be9e-03f4dfac522d\",1777593600000,1,\"hM8zPqXRTL8f6h3WJFmA6p\"],[\"10\",\"01a2a7dd-b02b-76b7-a55a-bbc4fe3d4ea8\",1777593600000,1,\"Wq1SCnCrAYxKPDZQuxaUcM\"],[\"11\",\"01a2a7dd-b04d-7523-b555-1d7603184154\",1777593600000,1,\"0QX-K_FEPoFZAzRRHfO0cG\"],[\"12\",\"01a2a7dd-b068-7768-b34e-67a2956e0998\",1777593600000,1,\"apCofmJMI2v47-FsJvT41m\"],[\"13\",\"01a2a7dd-b074-70cb-9437-6fc6afe34908\",1777593600000,1,\"pHCe48Zvei9-FDLDOj5Bk_\"],[\"14\",\"01a2a7dd-b07f-76c3-bc69-8197330ac79a\",1777593600000,1,\"3erMhI3_gmdDo6TxBBOPNh\"],[\"15\",\"01a2a7dd-b097-773e-b56d-243805d8375d\",1777593600000,1,\"PP6OHJ0hx7MCprXMnUW-q2\"],[\"16\",\"01a2a7dd-b0aa-734b-9350-4aa28b2f759d\",1777593600000,1,\"jTOzxfKXWK8KhkN9kLHUTS\"],[\"17\",\"01a2a7dd-b0aa-734b-9350-4e6ce426b1e5\",1777593600000,1,\"uiLJukbe3ekUQf5Lvfm9og\"]]'),
(5,'entries','fXYIH9OnY0jeAdZ4Omnbqh1FxSKVoG0hzOyHIH3kCrY','{\"kind\":\"entries\",\"positions\":\"18..19\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"FRp1cHPCa_vM53zvxjtfYM-fVauMkgWhg2XH9gvqPi0\"}','new','sFr8flFX4M1TKzgObCnxgstWr1oKVbc2uMfP8K8rvDrHfhZO_LwRCHOqMFOPTTGTOBK--mkTO2EqZDsoXNK_9A','[[\"18\",\"01a2a7dd-b1b1-75ea-8604-caa932e63e8d\",1780315200000,1,\"-Sgn3DkL5Yp9zSltMfrn3Z\"],[\"19\",\"01a2a7dd-b1f3-73ab-9782-bcc2fd72be9a\",1780315200000,1,\"Y3--HHbJXTMIzYQ_1KBLep\"]]'),
(6,'purge','lUlHMoe9Mt2RJ64mX-ytcMOB_OGFfsgXgAMkS8lj7yI','{\"kind\":\"purge\",\"before\":1769904000000,\"firstKept\":3,\"horizon\":1769904000000,\"isForced\":false,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"T1PNoYwrqgwDVLtfmj7L5e0Sq02OEbqHPC8RFhICuUU\"}','new','3MBcRdXlIplQE-zjAuFUIV3T0m4OCf15GobveL7GvGiqQE24VxM9pU52iD7_1bH2ibotC8AtS48eHju06Jh57w','[]'),
(7,'entries','oPlCsYCB-WF3LP-6ekTl1TvjtHfQSMZTk9YHwRTuddk','{\"kind\":\"entries\",\"positions\":\"20\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"5v5wDTh8pzaraG4Ie6jwkHUnxxwOxKgDlOEYvJpuXAM\"}','new','sJVrPgU-v_TwmpwZzBWCiDZ_FXOB-rlxaL1wieT38i3JEbFaSGTI387VrBM8gKE_hLfG10JBmqg4fkv9ze9-6Q','[[\"20\",\"01a2a7dd-b2f8-7390-a4b5-c55c1bca41ca\",1780315200000,1,\"6Awtf2f24vRHDZmQMQkf8j\"]]');
/*!40000 ALTER TABLE `audit_seal` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `feature`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `feature` (
  `id` int(11) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `feature` WRITE;
/*!40000 ALTER TABLE `feature` DISABLE KEYS */;
INSERT INTO `feature` VALUES
(1),
(2),
(3);
/*!40000 ALTER TABLE `feature` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `guest`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `guest` (
  `id` int(11) NOT NULL,
  `name` varchar(255) NOT NULL,
  `password` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `guest` WRITE;
/*!40000 ALTER TABLE `guest` DISABLE KEYS */;
INSERT INTO `guest` VALUES
(2,'Zoë','fifth secret'),
(42,'Erased Person','third secret');
/*!40000 ALTER TABLE `guest` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `migrations`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `migrations` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `timestamp` bigint(20) NOT NULL,
  `name` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `migrations` WRITE;
/*!40000 ALTER TABLE `migrations` DISABLE KEYS */;
INSERT INTO `migrations` VALUES
(1,1797811200000,'AuditTrailCreateTables1797811200000'),
(2,1798070400000,'AuditTrailAddEntryColumns1798070400000');
/*!40000 ALTER TABLE `migrations` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `night`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `night` (
  `room` int(11) NOT NULL,
  `day` date NOT NULL,
  `ticket` int(11) NOT NULL,
  PRIMARY KEY (`room`,`day`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `night` WRITE;
/*!40000 ALTER TABLE `night` DISABLE KEYS */;
INSERT INTO `night` VALUES
(1,'2026-06-02',2);
/*!40000 ALTER TABLE `night` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `room`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `room` (
  `id` int(11) NOT NULL,
  `name` varchar(255) NOT NULL,
  `price` decimal(8,2) NOT NULL,
  `notes` text DEFAULT NULL,
  `layout` text DEFAULT NULL,
  `closedAt` datetime(6) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `room` WRITE;
/*!40000 ALTER TABLE `room` DISABLE KEYS */;
INSERT INTO `room` VALUES
(1,'北京 🎉 \"suite\"',95.75,'Ελληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\n','{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"second secret\"}',NULL);
/*!40000 ALTER TABLE `room` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `room_features_feature`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `room_features_feature` (
  `roomId` int(11) NOT NULL,
  `featureId` int(11) NOT NULL,
  PRIMARY KEY (`roomId`,`featureId`),
  KEY `IDX_8a50a936fa586331ebd5b1b695` (`roomId`),
  KEY `IDX_24e656a5457f298035ad3924f1` (`featureId`),
  CONSTRAINT `FK_24e656a5457f298035ad3924f1a` FOREIGN KEY (`featureId`) REFERENCES `feature` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `FK_8a50a936fa586331ebd5b1b6954` FOREIGN KEY (`roomId`) REFERENCES `room` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `room_features_feature` WRITE;
/*!40000 ALTER TABLE `room_features_feature` DISABLE KEYS */;
INSERT INTO `room_features_feature` VALUES
(1,2),
(1,3);
/*!40000 ALTER TABLE `room_features_feature` ENABLE KEYS */;
UNLOCK TABLES;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;

