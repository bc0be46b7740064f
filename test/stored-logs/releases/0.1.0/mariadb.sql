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
('warehouse','0..15',NULL,NULL,0,0,1797911971418,NULL,NULL,'2026-05-01T00:00:00.000Z');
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
  PRIMARY KEY (`seq`),
  UNIQUE KEY `id` (`id`),
  KEY `audit_entry_by_entity` (`entity_type`,`entity_id`,`seq`),
  KEY `audit_entry_by_actor` (`actor_id`,`seq`),
  KEY `audit_entry_by_transaction` (`transaction_id`),
  KEY `audit_entry_by_time` (`occurred_at`)
) ENGINE=InnoDB AUTO_INCREMENT=20 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_entry` WRITE;
/*!40000 ALTER TABLE `audit_entry` DISABLE KEYS */;
INSERT INTO `audit_entry` VALUES
(3,'01a29be7-81b2-77fb-9dd2-e383ca8702d6',1,'2026-03-01 09:30:15.123','01a29be7-81b1-7554-a55c-c551c37896cd','create','Room','1','{\"id\":{\"old\":null,\"new\":1},\"name\":{\"old\":null,\"new\":\"北京 🎉 \\\"suite\\\"\"},\"price\":{\"old\":null,\"new\":\"110.25\"},\"notes\":{\"old\":null,\"new\":null},\"layout\":{\"old\":null,\"new\":{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}},\"closedAt\":{\"old\":null,\"new\":null},\"features\":{\"added\":[1,2],\"removed\":[]}}',',id,name,price,notes,layout,closedAt,features,','{\"layout\":\"masked\"}','7','user','Ада Лавлейс',NULL,NULL,NULL,NULL,'request-of-7','127.0.0.1','Browser/1.0','info',NULL,'Created Room 1','id: 1\nname: 北京 🎉 \"suite\"\nprice: 110.25\nnotes: null\nlayout: {\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}\nclosedAt: null\nfeatures: added 1, 2','{}','-SHk5ouLR7mfzpoQ3myzLA.Gv1rGro4Qka0hhezxdFACg','old','ZKFD-tuQZjx2ehze3_H7fBw_lZAP19zR2gek54Qc7jI',NULL),
(4,'01a29be7-81f6-764a-a212-79f94bbc81be',1,'2026-03-01 09:30:15.123','01a29be7-81f5-7099-96e5-04210d0058a5','create','Guest','42','{}',',id,name,password,','{\"password\":\"masked\"}','42',NULL,NULL,NULL,NULL,NULL,NULL,'request-of-42',NULL,NULL,'info',NULL,'[erased]','','{}','#l8Oa7VckE94G8wF0Y5x5E-azyy0S0B2h31SRvA53czE.#b30SYnys3RvJVCUckbkKfbdUqzy6Vc2aHwCanzcVvvU','old','epK6ezxeIFZyZ6pjRxMcwVMBnwiKRJ87yVHIa7IqcXs','new:233-00Ze-xjjiFWWmnSadE0oMcKP0FdMbaER4YqnKuxHtyAQKgIxkUP6wxA6XOexCegCMa6nMVNhjD1fqFRP7A'),
(5,'01a29be7-8221-7209-b081-142474ff58ab',1,'2026-03-01 09:30:15.123','01a29be7-8221-7209-b081-1238cbfe58fd','create','Guest','2','{\"id\":{\"old\":null,\"new\":2},\"name\":{\"old\":null,\"new\":\"Zoë\"},\"password\":{\"old\":null,\"new\":\"****\"}}',',id,name,password,','{\"password\":\"masked\"}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Guest 2','id: 2\nname: Zoë\npassword: ****','{}','zS9fdL4EQpyhKiQz0Y3yvQ.H4XdPCCeRmGESxCHkUWwWA','old','ox2cnDjlBVHCHjBd2XjYf3Bt6QCyDILBbR9s51hgU_U',NULL),
(6,'01a29be7-83cb-7123-850c-533ca31065d2',1,'2026-04-01 23:59:59.999','01a29be7-83cb-7123-850c-4d845faeef6e','update','Room','1','{\"price\":{\"old\":\"110.25\",\"new\":\"95.75\"},\"notes\":{\"old\":null,\"new\":\"Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\n… [shortened from 850 bytes, sha256 8c91bbec9deb0203272917b6a09eaebc8e80ac943dfc1713e4859ef4735b78fd]\"}}',',price,notes,','{\"notes\":\"shortened\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Room 1: price, notes','price: 110.25 → 95.75\nnotes: null → Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλ…','{\"case\":\"ß\\u0000\"}','ChER6mFiTR6xqvxAs4hVIg.hm4PsW71TEiitilqFSAuqw','new','g7bVlg3OarS6QXF9Ceg0wPzTAtouP0K5WtGQpVsnQsHgjUZrVHBqwgj5g3gJ_QBnSGuizKSUxzRcfexWcfjhSQ',NULL),
(7,'01a29be7-83f6-763c-b2a0-868249545630',1,'2026-04-01 23:59:59.999','01a29be7-83cb-7123-850c-4d845faeef6e','update','Guest','2','{\"password\":{\"old\":\"****\",\"new\":\"****\"}}',',password,','{\"password\":\"masked\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Guest 2: password','password: **** → ****','{\"case\":\"ß\\u0000\"}','j87rdAi2Q32kS9sRZHzpFg.hd0jxnXzSC69JYUVzkvMAg','new','Cd9tkFJirX2iI1VhhlNR917vjr9pXvU4cJYmYqjLro1bsbK8oV-TWXLqmBEAPtk-DtxOONUIrGVS-04s1gEKLA',NULL),
(8,'01a29be7-8444-77e8-9f3a-9607a2c35a62',1,'2026-05-01 00:00:00.000','01a29be7-8444-77e8-9f3a-933c34291a6c','update','Room','1','{\"features\":{\"added\":[3],\"removed\":[1]}}',',features,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Updated Room 1: features','features: added 3; removed 1','{}','y9WGBYyLQ_-E72mrjHGmnA.5mN_F4uxTM2uznIjlSMYiw','new','UVrIHuRNfEma8I9fSVA4X7B6XRPN4BZuS2j_wxLOOdtIs5HeiCuKC8bxVuNJSkbwxtolT3QX4DXR8QJIuYcDdg',NULL),
(9,'01a29be7-8476-715d-a99d-1371fdb670a7',1,'2026-05-01 00:00:00.000','01a29be7-8476-715d-a99d-0d4d8016e68d','soft_delete','Room','1','{\"closedAt\":{\"old\":null,\"new\":\"2026-12-22T03:59:30.000Z\"}}',',closedAt,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Soft-deleted Room 1','closedAt: null → 2026-12-22T03:59:30.000Z','{}','2NvRxl7PRp-9PlKX-eI8dA.hLqd_4FjRrO7hwTp6ZE5jQ','new','Wfxbho9KeaSX50lk0AcfQPt0Hu40lsBz41y6l6ruijKBsOstauUmRucK8K5zoJtoFVIOSLpQBH-kQWWgk1jzgw',NULL),
(10,'01a29be7-84ad-729c-b15d-515f448895e5',1,'2026-05-01 00:00:00.000','01a29be7-84ad-729c-b15d-4cc9e28059c7','restore','Room','1','{\"closedAt\":{\"old\":\"2026-12-22T03:59:30.000Z\",\"new\":null}}',',closedAt,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Restored Room 1','closedAt: 2026-12-22T03:59:30.000Z → null','{}','5R4njojNQOCTLoOHd7nY0Q.JiXgE8DOSV692rPEfMqdcA','new','eIDwEsobSjllk8IscqtA_77dww8PuE625zCuOCwEaTg-uDZREoVX3WVnJq85GPHM43SYm9uhIKCnzvaO_VohaQ',NULL),
(11,'01a29be7-8515-76b2-98d2-346ff1232ed4',1,'2026-05-01 00:00:00.000','01a29be7-8515-76b2-98d2-32a68000bd21','create','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-01\"},\"ticket\":{\"old\":null,\"new\":1}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','hLvoxzLtQzSUHKd9bH5Gew.7M_JEAVOQS2RzhXYdIf9xA','new','wlJ5lAFV7q7w4A9cm5V2NYflWlgKoc2PryizqAukzk5rfWrmxXTiDJqPjnDGYQp-X-5NovA-zm5_9EP4Jc1ikg',NULL),
(12,'01a29be7-8554-708a-b69d-8023c8aab974',1,'2026-05-01 00:00:00.000','01a29be7-8554-708a-b69d-7cdd4dc993f8','delete','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":1,\"new\":null},\"day\":{\"old\":\"2026-06-01\",\"new\":null},\"ticket\":{\"old\":1,\"new\":null}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Deleted Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','jBg14whXScWv0QEyDkTXHg.eGcjcMWkRa-QEMQ1b043CA','new','bw7WZoOYB5esC2I1rMlNRwLbM0oav0q4HxbxKOoFVo2xOxc87i5F_BY0SvBgdsGHkoK7xAb65xRNJt6q3Rl5RA',NULL),
(13,'01a29be7-8564-736d-9bf9-98dfd419ce07',1,'2026-05-01 00:00:00.000','01a29be7-8564-736d-9bf9-945a398c44e3','access','Guest','2','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Accessed Guest 2','','{}','dq_dMU-pR9OplBKhAAo5wA.hkU7_0JrQ-ykpbYcgt41wQ','new','UIAVJ27zh78rh2gWd96rhIUIXgwlYQRMlJ-OEgp6ZIcUJFE2pWa6I1KcSru-VMN0hGAgERIDOIqBT7ehTmifQw',NULL),
(14,'01a29be7-8581-7518-bc06-595684bff7af',1,'2026-05-01 00:00:00.000','01a29be7-8581-7518-bc06-54e10f87b23b','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'critical','billing','Refused by the warehouse','','{}','Jbq0pYNiSuKU64lCjf23xA.4VjQmUTARhGfhYnqiWroRg','new','6zLkMm49Z_HVt1TfrVkLMZSolKXL7E9mkat2PXmcO3sps3KU1oC68VsXb0pTkpb0TjA07PUWqmGDsuFNMGEGAg',NULL),
(15,'01a29be7-85af-70ec-b3d1-0e831006aea8',1,'2026-05-01 00:00:00.000','01a29be7-85af-70ec-b3d1-0965a6706299','create','Night','{\"day\":\"2026-06-02\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-02\"},\"ticket\":{\"old\":null,\"new\":2}}',',room,day,ticket,',NULL,'43',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'[erased]','','{}','yWzGg1BNT4SWx0T6O5I_Cg.#MqbmbNrOF6rieowkcO0769sjtx4hoGFmTq4M4Esx5SI','new','Vf_aIEvNJbCdaMM7QG6f9jRIjOtFlneN9IeLWYFpRi1m4kNHiQ33jOEPZ9G9nX3xPWYOxZgpSwJs4xUgAYtwjA','new:t6xRLGqY_blzoKAw7G05Mn2llnUbp_iPvlx9p2nM-2gWYwZ8X4b607Ywxcoqs2hY0M3iIcyjtgbbZMPMCNOUAA'),
(16,'01a29be7-8692-77cc-b604-a7a7972440ca',1,'2026-06-01 12:00:00.000','01a29be7-8692-77cc-b604-aa87270ef970','log','Guest','42','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the values of Guest 42','','{\"entries\":1}','D8bQeZpdT4CVqh1Rh-csUQ.iulnkTNsQA2inQDW30oX2g','new','G8kJ6jBuYmoBaB_2u-x2Ocj8jo_ayRUgTHaICKO1vmTrwzB3FABo_OOmW_iASyFMxnZQGOIL_xHAroaakc8mpg',NULL),
(17,'01a29be7-86b0-712b-9d88-90ec4d128187',1,'2026-06-01 12:00:00.000','01a29be7-86b0-712b-9d88-95aca5644a9c','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the details of the actor 43','','{\"actorId\":\"43\",\"entries\":1}','BRFPhetxTdamVQUek3bERg.ckfv4P7FQ9KAz9DMYx7qSg','new','ytLqPE7qE7c0QstsIs_mSMJKNQIm9S9P4chW89Teyd4tVwV8B74TMYva6hSK6u_Umz3T2gvRRKBu0GKeuZvt-g',NULL),
(18,'01a29be7-881d-72e3-91a1-1ba86a96a18a',1,'2026-06-01 12:00:00.000','01a29be7-881d-72e3-91a1-1dc4f7fd5009','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Purge of the entries from before 2026-02-01T00:00:00.000Z','','{\"before\":\"2026-02-01T00:00:00.000Z\",\"entries\":2,\"forced\":false}','tKB59ImFQgq26cQ421ZMYA.0vmHHuadRlufO3IChb5GPw','new','CJFuX2FsILlu9gIbyduWqcp7U3tnIMFURKYvK57zZPuMJtXvAAD5TvvDNitHeg55oGhZ44OU8vVCtz9Z1Zirbg',NULL),
(19,'01a29be7-88fe-730c-96f7-5eff79eae426',1,'2026-06-01 12:00:00.000','01a29be7-88fe-730c-96f7-5b3b7c5db125','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Neither sealed nor delivered','','{}','vjuw-HzhR7mNAKNecQH6Fw.bf86-zGQTemVll9bCzdp4g','new','5aQpypKPt63QxYJQJ-Mu6nK8roKjk3mz8jVK5Uz5xuyaeqVrtMxHnOY4IpF8c3QhY-G0fpwunMYPgIYQLGeZgg',NULL);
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
('warehouse',14,'01a29be7-8581-7518-bc06-595684bff7af','No critical entries','2026-05-01T00:00:00.000Z');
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
(1);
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
(3,'entries','0wmF9ca3-1U92Yf015eBp9QFMI0Y4tFBpxFj5y56geI','{\"kind\":\"entries\",\"positions\":\"2..5\",\"oldest\":1767254400001,\"newest\":1772357415123,\"at\":\"2026-03-01T09:30:15.123Z\",\"members\":\"EVHan5gMmfEGBklIq_oe2d9f_IXP7G2Jf8Tzpo1QdTE\"}','old','UpQz4tzbeYBgxAzGS6N08iJvqVXpS2ue7gm-Q9MWTBw','[[\"2\",\"01a29be7-8104-7209-9fb7-b5730114468d\",1767254400001,1,\"_ryWKEvpJ0Pk-PkJE5VHeo\"],[\"3\",\"01a29be7-81b2-77fb-9dd2-e383ca8702d6\",1772357415123,1,\"NHdVAUn-CU1bOe1-dAZlmI\"],[\"4\",\"01a29be7-81f6-764a-a212-79f94bbc81be\",1772357415123,1,\"cOa5ZevhULtEQfMuDNeeGS\"],[\"5\",\"01a29be7-8221-7209-b081-142474ff58ab\",1772357415123,1,\"0KJOaX6xnCo6PiIpSbV-7C\"]]'),
(4,'entries','aiGdprB3vvYGmKozmvoYl5ejojTiOe3pYmUJcaT0eRE','{\"kind\":\"entries\",\"positions\":\"6..15\",\"oldest\":1775087999999,\"newest\":1777593600000,\"at\":\"2026-05-01T00:00:00.000Z\",\"members\":\"yGpl54YHQBGQghlCTfI66h7xaJTPzvI3r3-VShoDJgo\"}','new','rSGqnI0EDJPD_HwaMzCDN6KlnhWXlhWmbTUdYKXsQzm5-afjzS7T1_kT3yzZAmKbDyUTa-arHxTD7tDIvcfF4g','[[\"6\",\"01a29be7-83cb-7123-850c-533ca31065d2\",1775087999999,1,\"0y0AkVs9Hm6-Lz1dfis1gf\"],[\"7\",\"01a29be7-83f6-763c-b2a0-868249545630\",1775087999999,1,\"ZLvjfbXXuaugUgJju7JIxf\"],[\"8\",\"01a29be7-8444-77e8-9f3a-9607a2c35a62\",1777593600000,1,\"XgTaSZRlyjgg9oP68Io-0O\"],[\"9\",\"01a29be7-8476-715d-a99d-1371fdb670a7\",1777593600000,1,\"yUPBBGM6GVuioEqO9KcYj9\"],[\"10\",\"01a29be7-84ad-729c-b15d-515f448895e5\",1777593600000,1,\"Qlm58-xrtTzqlbYgjcpm4K\"],[\"11\",\"01a29be7-8515-76b2-98d2-346ff1232ed4\",1777593600000,1,\"lq-x4p2VsJtyiF9I7qPSu1\"],[\"12\",\"01a29be7-8554-708a-b69d-8023c8aab974\",1777593600000,1,\"z_M8UmTLcff46bOatbM0wE\"],[\"13\",\"01a29be7-8564-736d-9bf9-98dfd419ce07\",1777593600000,1,\"L3-j4Sy5HH0zepC1aCW_pF\"],[\"14\",\"01a29be7-8581-7518-bc06-595684bff7af\",1777593600000,1,\"weXLSvh7k8-iI_U1WJjSf7\"],[\"15\",\"01a29be7-85af-70ec-b3d1-0e831006aea8\",1777593600000,1,\"2DxvK0OsuPoa--8EF9_rS3\"]]'),
(5,'entries','6YKnYkS3_GLPqkxHm3HN-MxY3oKcFEUMeUeJL2sah_A','{\"kind\":\"entries\",\"positions\":\"16..17\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"3uMDJnSlfj-1fJstDBV42chgoWerhBmGrICkEVEWWcg\"}','new','bDr0vX0Fomk0MwLtpGnbo9dgKm1EfHS_CUcx1A0sFHQT-KJEuIdD-Rf2tnCV9vpODtYPQy80sb5EX15Z43bEaA','[[\"16\",\"01a29be7-8692-77cc-b604-a7a7972440ca\",1780315200000,1,\"TjLn1wkPv4RJn3b8LiJfGu\"],[\"17\",\"01a29be7-86b0-712b-9d88-90ec4d128187\",1780315200000,1,\"toboy52ZEIWZnxtgu4pjdH\"]]'),
(6,'purge','ynFmAEbtE8GwKABHWZChRfyMoBkU4fy6c-crDkRLeag','{\"kind\":\"purge\",\"before\":1769904000000,\"firstKept\":3,\"horizon\":1769904000000,\"isForced\":false,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"T1PNoYwrqgwDVLtfmj7L5e0Sq02OEbqHPC8RFhICuUU\"}','new','YD4em3khGMG8F_AazSTkBZAE1GdXACHGECAKsE39HuDNpoN7KwVCE1zGgkETFPTwXhpv4kR79AONPkekYheqGw','[]'),
(7,'entries','6_HWoz5fXpBICPq90VYpnkCNyUbzmFSC2Jpo5vYkbck','{\"kind\":\"entries\",\"positions\":\"18\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"MWXy1PF7g6iqklGGH43M1Ewv19h_ihYx4aWJi34FL3Q\"}','new','_G1Nn5Y_8MG76M4VLjGXQpRY364uQOWM4C7KoBM1PTB6VZDXzeVieZ4ljmeOfEA728P08inNON5ZS6jzErfldA','[[\"18\",\"01a29be7-881d-72e3-91a1-1ba86a96a18a\",1780315200000,1,\"j9l7h-M8Eus0r7M6DwuOOU\"]]');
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
) ENGINE=InnoDB AUTO_INCREMENT=2 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `migrations` WRITE;
/*!40000 ALTER TABLE `migrations` DISABLE KEYS */;
INSERT INTO `migrations` VALUES
(1,1797811200000,'AuditTrailCreateTables1797811200000');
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

